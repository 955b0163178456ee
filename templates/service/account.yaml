# The composition: the components of the image, their threads, and who may call whom.
# `superglue verify account.yaml` tests that the service recovers, and needs no client.
target: account
components:
  account:
    interface: account.idl
    sources: [account.c]
    service: true
  client:
    sources: [workload.c]
    calls: [account]
    privileges: [judge]
    threads:
      - { entry: customer, priority: 1 }
