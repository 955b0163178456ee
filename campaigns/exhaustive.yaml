# yaml-language-server: $schema=campaign.schema.json
# Every bit of every register at every instruction of each service: rates with no sampling error.
name: exhaustive
samples: all
targets: [sched, mm, fs, lock, event, timer]
variants: [superglue, c3, base, hardened]
models: [single-bit]
