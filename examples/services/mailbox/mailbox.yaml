target: mailbox
components:
  mailbox:
    interface: mailbox.idl
    sources: [mailbox.c]
    service: true
    calls: [sched, storage]
  reader:
    sources: [reader.c]
    calls: [mailbox]
    privileges: [judge]
    threads:
      - { entry: reader, priority: 1 }
  writer:
    sources: [writer.c]
    calls: [mailbox, timer]
    privileges: [judge]
    threads:
      - { entry: writer, priority: 2 }
