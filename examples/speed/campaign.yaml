# The guests of `superglue bench speed`. Run ./build.sh first.
name: speed
samples: 1000
targets:
  - name: short
    machine: mps2-an385
    kernel: build/short.elf
    start: work_begin
    end: work_end
    verdicts: &with-handler
      - { symbol: pass, outcome: ok }
      - { symbol: wrong, outcome: propagated }
      - { symbol: crashed, outcome: segfault }

  - name: preemptive
    machine: mps2-an385
    kernel: build/preemptive.elf
    start: work_begin
    end: work_end
    verdicts: *with-handler

  - name: paged
    kernel: build/paged.elf
    memory: 512
    start: work_begin
    end: work_end
    verdicts: *with-handler

  - name: wild
    kernel: build/wild.elf
    start: work_begin
    end: work_end
    budget: 50000
    verdicts:
      - { symbol: pass, outcome: ok }
      - { symbol: wrong, outcome: propagated }
