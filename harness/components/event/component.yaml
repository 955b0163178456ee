interface: ../../interfaces/event.idl
sources: [event.c]
service: true
calls: [sched]
c3: { client: ../../c3/event_client.c, server: ../../c3/event_server.c }
