# yaml-language-server: $schema=campaign.schema.json
# Crashes under the harder workloads, during recovery, and beneath another service.
name: hard
samples: 5000
targets:
  - sched-hard
  - mm-hard
  - fs-hard
  - lock-hard
  - event-hard
  - timer-hard
  - sched-recovering
  - mm-recovering
  - fs-recovering
  - lock-recovering
  - event-recovering
  - timer-recovering
  - sched-nested
variants: [superglue, c3, hardened]
models: [fail-stop]
