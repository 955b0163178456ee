extends: parts/referee.yaml
target: mm
frames: 21
defines: { WORKERS: 3, STEPS: 20 }
components:
  forest:
    interface: ../harness/workloads/hard/forest.idl
    sources: [../harness/workloads/hard/forest.c]
    atomic: true
  first:
    sources: [../harness/workloads/hard/mm.c]
    calls: [mm, sched, forest, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 1, argument: 0 }
  second:
    sources: [../harness/workloads/hard/mm.c]
    calls: [mm, sched, forest, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 2, argument: 1 }
  third:
    sources: [../harness/workloads/hard/mm.c]
    calls: [mm, sched, forest, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 3, argument: 2 }
