extends: parts/referee.yaml
target: lock
tick-calls: 7
defines: { WORKERS: 6, STEPS: 8 }
components:
  left:
    sources: [../harness/workloads/hard/lock.c]
    calls: [lock, timer, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 1 }
      - { entry: work, priority: 2 }
      - { entry: work, priority: 3 }
  right:
    sources: [../harness/workloads/hard/lock.c]
    calls: [lock, timer, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 1 }
      - { entry: work, priority: 1 }
      - { entry: work, priority: 3 }
