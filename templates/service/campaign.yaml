name: account
seed: 1
samples: 200 # for each variant and model
targets: [account.yaml]
variants: [superglue, base]
models: [fail-stop, single-bit]
