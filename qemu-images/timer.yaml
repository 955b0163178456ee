target: timer
components:
  periodic:
    sources: [../harness/workloads/paper/timer.c]
    calls: [timer]
    privileges: [judge]
    threads:
      - { entry: sleeper, priority: 1 }
