# The boot of Debian's OpenSBI (package opensbi), unchanged: millions of instructions, up to the end of its banner.
name: opensbi
samples: 100
targets:
  - name: opensbi
    arch: riscv64
    bios: /usr/lib/riscv64-linux-gnu/opensbi/generic/fw_jump.elf
    memory: 64
    verdicts:
      - { serial: "Boot HART MEDELEG", outcome: ok }
      - { serial: "sbi_trap_error", outcome: segfault }
      - { output: differs, outcome: propagated }
