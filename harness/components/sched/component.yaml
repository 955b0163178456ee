interface: ../../interfaces/sched.idl
sources: [sched.c]
service: true
privileges: [schedule]
interrupts: [slice, reschedule]
c3: { client: ../../c3/sched_client.c, server: ../../c3/sched_server.c }
