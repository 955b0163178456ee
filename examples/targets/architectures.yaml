# A small guest on each architecture. Run ./build.sh first.
name: architectures
samples: 200
models: [single-bit, memory-bit]
targets:
  - name: i386
    arch: i386
    kernel: build/i386.elf
    start: work_begin
    end: work_end
    verdicts: &x86
      - { symbol: pass, outcome: ok }
      - { symbol: wrong, outcome: propagated }

  - name: x86_64
    arch: x86_64
    kernel: build/x86_64.elf
    memory: 16
    start: work_begin
    end: work_end
    verdicts: *x86

  - name: cortex-m
    arch: arm
    machine: mps2-an385
    kernel: build/cortex-m.elf
    start: work_begin
    end: work_end
    verdicts: &with-handler
      - { symbol: pass, outcome: ok }
      - { symbol: wrong, outcome: propagated }
      - { symbol: crashed, outcome: segfault }

  - name: cortex-a
    arch: arm
    kernel: build/cortex-a.elf
    memory: 16
    start: work_begin
    end: work_end
    verdicts: *with-handler

  - name: aarch64
    arch: aarch64
    kernel: build/aarch64.elf
    memory: 16
    start: work_begin
    end: work_end
    verdicts: *with-handler

  - name: riscv32
    arch: riscv32
    kernel: build/riscv32.elf
    memory: 16
    start: work_begin
    end: work_end
    verdicts: *with-handler

  - name: riscv64
    arch: riscv64
    kernel: build/riscv64.elf
    memory: 16
    start: work_begin
    end: work_end
    verdicts: *with-handler
