target: sched
components:
  players:
    sources: [../harness/workloads/paper/sched.c]
    calls: [sched]
    privileges: [judge]
    threads:
      - { entry: pong, priority: 2 }
      - { entry: ping, priority: 2 }
      - { entry: bystander, priority: 1 }
