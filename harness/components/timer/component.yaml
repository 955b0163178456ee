interface: ../../interfaces/timer.idl
sources: [timer.c]
service: true
calls: [sched]
privileges: [alarm]
interrupts: [alarm]
c3: { client: ../../c3/timer_client.c, server: ../../c3/timer_server.c }
