# A crash at every instruction of both services. Anything but "recovered" is a bug.
name: services
samples: all
targets: [semaphore/semaphore.yaml, mailbox/mailbox.yaml]
models: [fail-stop]
