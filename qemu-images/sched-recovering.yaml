# The workload crashes the service itself, so injected faults also land in recovery.
extends: sched-hard
defines: { CRASH_EVERY: 8 }
