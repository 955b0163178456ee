extends: parts/referee.yaml
target: sched
tick-calls: 7
defines: { WORKERS: 6, STEPS: 8 }
components:
  left:
    sources: [../harness/workloads/hard/sched.c]
    calls: [sched, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 2, argument: 0 }
      - { entry: work, priority: 1, argument: 1 }
      - { entry: work, priority: 2, argument: 3 }
  right:
    sources: [../harness/workloads/hard/sched.c]
    calls: [sched, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 3, argument: 2 }
      - { entry: work, priority: 2, argument: 4 }
      - { entry: work, priority: 1, argument: 5 }
