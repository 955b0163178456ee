/* The limits of the posix port. */
#ifndef SG_CONFIG_H
#define SG_CONFIG_H

/* Services keep these numbers in bytes, and 0 and 255 mean nobody. */
#define SG_MAX_THREADS 255
#define SG_MAX_COMPONENTS 255

/* How many blocks of 256 bytes an interface may store. */
#ifndef STORAGE_BLOCKS
#define STORAGE_BLOCKS 16384
#endif

/* How many descriptors with ids that the server chose an interface may have, over all clients. */
#ifndef SG_MAX_HANDLES
#define SG_MAX_HANDLES 65536
#endif

/* The microseconds in a tick of sg_now(). A server and its clients must agree. */
#ifndef SG_TICK_US
#define SG_TICK_US 1000
#endif

/* Like sg_print(), it writes to standard error. */
void sg_print_number(int32_t number);

#endif
