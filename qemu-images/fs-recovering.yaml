# The workload crashes the service itself, so injected faults also land in recovery.
extends: fs-hard
defines: { CRASH_EVERY: 8 }
