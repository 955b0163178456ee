extends: parts/micro.yaml
components:
  meter:
    sources: [../harness/workloads/micro/measure.c, ../harness/workloads/micro/sched.c]
    calls: [sched]
    privileges: [judge]
    threads:
      - { entry: measure, priority: 1 }
