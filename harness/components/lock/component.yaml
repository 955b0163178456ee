interface: ../../interfaces/lock.idl
sources: [lock.c]
service: true
calls: [sched]
c3: { client: ../../c3/lock_client.c, server: ../../c3/lock_server.c }
