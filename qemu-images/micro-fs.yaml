extends: parts/micro.yaml
components:
  meter:
    sources: [../harness/workloads/micro/measure.c, ../harness/workloads/micro/fs.c]
    calls: [fs]
    privileges: [judge]
    threads:
      - { entry: measure, priority: 1 }
