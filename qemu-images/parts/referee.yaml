# What the harder workloads share.
components:
  referee:
    interface: ../../harness/workloads/hard/referee.idl
    sources: [../../harness/workloads/hard/referee.c]
    calls: [sched]
    atomic: true
    privileges: [judge]
