interface: ../../interfaces/mm.idl
sources: [mm.c]
service: true
privileges: [map]
c3: { client: ../../c3/mm_client.c, server: ../../c3/mm_server.c }
