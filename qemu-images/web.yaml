# The web server. It needs a network card: see docs/web.md.
clock: hardware
tick-instructions: 1000000 # the timer counts nanoseconds, so 1 ms
spin-ticks: 100
memory: 16
frames: 512 # four pages for each of 128 sockets
defines:
  MM_SLOTS: 1024 # each page, and its alias in the server
  MM_CAPACITY: 1024
  EVENT_SLOTS: 130 # each socket, the listener and their group
  EVENT_CAPACITY: 130
  FS_CAPACITY: 128
  FS_FILE_BLOCKS: 192
  FS_BLOCKS: 192
  STORAGE_BLOCKS: 192
components:
  nic:
    interface: ../harness/web/nic/nic.idl
    sources: [../harness/web/nic/nic.c]
    calls: [sched]
    atomic: true
    device: { address: 0xfeb00000, irq: 5 } # microvm's first virtio-mmio transport, without ACPI
    interrupts: [device]
  net:
    interface: ../harness/web/net/net.idl
    sources:
      - ../harness/web/net/net.c
      - ../harness/web/net/socket.c
      - ../harness/web/net/tcp_input.c
      - ../harness/web/net/tcp_output.c
      - ../harness/web/net/ip.c
      - ../harness/web/net/link.c
    calls: [nic, lock, event, mm, timer]
    threads:
      - { entry: net_clock, priority: 2 }
      - { entry: net_receiver, priority: 1 }
  http:
    sources:
      - ../harness/web/http/http.c
      - ../harness/web/http/request.c
      - ../harness/web/http/response.c
    files: ../harness/web/site
    calls: [net, event, fs, mm] # mm maps pages only in its clients
    threads:
      - { entry: http_worker, priority: 1 }
      - { entry: http_worker, priority: 1 }
      - { entry: http_worker, priority: 1 }
      - { entry: http_worker, priority: 1 }
