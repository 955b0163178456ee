# Faults in the scheduler while its callers are the lock and timer services.
extends: lock-hard
target: sched
defines: { CRASH_SCHED: 1 }
