interface: ../../interfaces/fs.idl
sources: [fs.c, file.c]
service: true
calls: [storage]
c3: { client: ../../c3/fs_client.c, server: ../../c3/fs_server.c }
