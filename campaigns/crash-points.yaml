# yaml-language-server: $schema=campaign.schema.json
# A crash at every instruction of each service. Any outcome but `recovered` is a bug in recovery.
name: crash-points
samples: all
targets: [sched, mm, fs, lock, event, timer]
variants: [superglue, c3]
models: [fail-stop]
