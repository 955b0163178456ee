extends: parts/micro.yaml
components:
  meter:
    sources: [../harness/workloads/micro/measure.c, ../harness/workloads/micro/event.c]
    calls: [event, peer]
    privileges: [judge]
    threads:
      - { entry: measure, priority: 1 }
  peer:
    interface: ../harness/workloads/micro/event_peer.idl
    sources: [../harness/workloads/micro/event_peer.c]
    calls: [event]
