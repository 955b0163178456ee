# yaml-language-server: $schema=campaign.schema.json
# A few seconds' check that the whole pipeline works. Under superglue, every fail-stop must be recovered.
name: smoke
seed: 1
samples: 25
targets: [lock, fs]
variants: [superglue, base]
models: [single-bit, fail-stop, none]
