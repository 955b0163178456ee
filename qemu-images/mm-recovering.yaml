# The workload crashes the service itself, so injected faults also land in recovery.
extends: mm-hard
defines: { CRASH_EVERY: 8 }
