extends: parts/micro.yaml
components:
  meter:
    sources: [../harness/workloads/micro/measure.c, ../harness/workloads/micro/timer.c]
    calls: [timer]
    privileges: [judge]
    threads:
      - { entry: measure, priority: 1 }
