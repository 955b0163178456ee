/* The sizes of the Composite port. A server and its clients must be built with the same. */
#ifndef SG_CONFIG_H
#define SG_CONFIG_H

/* Composite's own numbers for threads and components are used, and must stay below these. */
#define SG_MAX_THREADS 32
#define SG_MAX_COMPONENTS 32

#ifndef STORAGE_BLOCKS
#define STORAGE_BLOCKS 256
#endif

/* The length of a tick of sg_now(). The default is the stock scheduler's quantum. */
#ifndef SG_TICK_MICROSECONDS
#define SG_TICK_MICROSECONDS 10000
#endif

#endif
