target: lock
components:
  rivals:
    sources: [../harness/workloads/paper/lock.c]
    calls: [lock, sched]
    privileges: [judge]
    threads:
      - { entry: contender, priority: 2 }
      - { entry: holder, priority: 1 }
