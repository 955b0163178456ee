interface: ../../interfaces/storage.idl
sources: [storage.c, blocks.c]
atomic: true
privileges: [ledgers]
