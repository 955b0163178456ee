# The composition: the components of the image, their threads, and who may call whom.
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
