# Skips each instruction of a PIN check in turn. Run ./build.sh first.
name: pin
samples: all
models: [skip]
targets:
  - name: plain
    kernel: build/plain.elf
    machine: microbit
    start: check_pin
    verdicts: &verdicts
      - { symbol: denied, outcome: ok }
      - { symbol: unlocked, outcome: propagated }
      - { symbol: alarm, outcome: safe-stop }
      - { symbol: crashed, outcome: segfault }

  - name: hardened
    kernel: build/hardened.elf
    machine: microbit
    start: check_pin
    verdicts: *verdicts
