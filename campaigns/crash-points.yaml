# yaml-language-server: $schema=campaign.schema.json
# A crash at every instruction that each service executes. Any outcome but `recovered` is a bug in recovery.
name: crash-points
samples: all
targets: [sched, mm, fs, lock, event, timer]
variants: [superglue, c3, hardened]
models: [fail-stop]
