# yaml-language-server: $schema=campaign.schema.json
# The regression gate: run it, then compare it with the night before and with the c3 variant.
name: nightly
seed: 1
margin: 1% # at 95% confidence, which is 9,604 faults for each target, variant and model
targets: [sched, mm, fs, lock, event, timer]
variants: [superglue, c3]
models: [single-bit, all-registers, fail-stop]
