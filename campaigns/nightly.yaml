# yaml-language-server: $schema=campaign.schema.json
# The regression gate: superglue nightly nightly --dir FOLDER
name: nightly
seed: 1
exact-up-to: 2000000 # so every single-bit fault and every crash is counted
margin: 1% # all-registers has too many faults for that, and gets 9,604 samples for each target and variant
targets: [sched, mm, fs, lock, event, timer]
variants: [superglue, c3]
models: [single-bit, all-registers, fail-stop]
