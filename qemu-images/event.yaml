target: event
components:
  sink:
    sources: [../harness/workloads/paper/event.c]
    calls: [event, source]
    privileges: [judge]
    threads:
      - { entry: waiter, priority: 2 }
  source:
    interface: ../harness/workloads/paper/source.idl
    sources: [../harness/workloads/paper/source.c]
    calls: [event]
    privileges: [judge]
    threads:
      - { entry: trigger, priority: 1 }
