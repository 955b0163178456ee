# Every register bit at every instruction of a small C program. Run ./build.sh i386 first.
name: checksum
samples: all
targets:
  - name: checksum
    arch: i386
    kernel: build/i386.elf
    start: work_begin
    end: work_end
    verdicts:
      - { symbol: pass, outcome: ok }
      - { symbol: wrong, outcome: propagated }
