# yaml-language-server: $schema=campaign.schema.json
# Flips in the whole system: the kernel, the client stubs and every component but the workload itself.
name: system
scope: system
samples: 1000
targets: [sched, mm, fs, lock, event, timer]
variants: [superglue, c3, base, hardened]
models: [single-bit]
