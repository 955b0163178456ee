target: semaphore
components:
  semaphore:
    interface: semaphore.idl
    sources: [semaphore.c]
    service: true
    calls: [sched]
  client:
    sources: [workload.c]
    calls: [semaphore, sched]
    privileges: [judge]
    threads:
      - { entry: taker, priority: 3 }
      - { entry: rival, priority: 2 }
      - { entry: giver, priority: 1 }
