interface: ../../interfaces/buffers.idl
sources: [buffers.c]
atomic: true
privileges: [share]
