extends: parts/referee.yaml
target: timer
defines: { WORKERS: 4, STEPS: 12 }
components:
  left:
    sources: [../harness/workloads/hard/timer.c]
    calls: [timer, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 1 }
      - { entry: work, priority: 2 }
  right:
    sources: [../harness/workloads/hard/timer.c]
    calls: [timer, referee]
    privileges: [judge]
    threads:
      - { entry: work, priority: 2 }
      - { entry: work, priority: 3 }
