extends: parts/referee.yaml
target: event
tick-calls: 7
defines: { WORKERS: 4, STEPS: 12 }
components:
  left:
    sources: [../harness/workloads/hard/event.c]
    calls: [event, timer, referee]
    privileges: [judge]
    defines: { GROUP: 0 }
    threads:
      - { entry: consume, priority: 3 }
      - { entry: produce, priority: 2 }
  right:
    sources: [../harness/workloads/hard/event.c]
    calls: [event, timer, referee]
    privileges: [judge]
    defines: { GROUP: 1 }
    threads:
      - { entry: consume, priority: 2 }
      - { entry: produce, priority: 2 }
