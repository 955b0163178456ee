# yaml-language-server: $schema=campaign.schema.json
# Flips of registers and of memory under the harder workloads.
name: hard-flips
samples: 2500
targets: [sched-hard, mm-hard, fs-hard, lock-hard, event-hard, timer-hard]
variants: [superglue, hardened]
models: [single-bit, memory-bit]
