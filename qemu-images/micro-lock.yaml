extends: parts/micro.yaml
components:
  meter:
    sources: [../harness/workloads/micro/measure.c, ../harness/workloads/micro/lock.c]
    calls: [lock]
    privileges: [judge]
    threads:
      - { entry: measure, priority: 1 }
