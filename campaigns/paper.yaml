# yaml-language-server: $schema=campaign.schema.json
# The paper's Table II: 500 faults in each of the six services.
name: paper
seed: 1
samples: 500 # for each target, variant and model
targets: [sched, mm, fs, lock, event, timer]
variants: [superglue, c3, base, hardened]
models: [single-bit, all-registers]
