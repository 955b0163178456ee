extends: parts/micro.yaml
frames: 16
components:
  meter:
    sources: [../harness/workloads/micro/measure.c, ../harness/workloads/micro/mm.c]
    calls: [mm, peer]
    privileges: [judge]
    threads:
      - { entry: measure, priority: 1 }
  peer:
    interface: ../harness/workloads/micro/mm_peer.idl
    sources: [../harness/workloads/micro/mm_peer.c]
    calls: [mm]
