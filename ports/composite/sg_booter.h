/* What the port needs from Composite's booter. system/sg_booter.c implements it. */
#ifndef SG_BOOTER_H
#define SG_BOOTER_H

/* The memory that goes with a server, and that a restore leaves alone. */
enum sg_region {
    SG_REGION_EXCHANGE, /* for the server and its clients */
    SG_REGION_KEPT,     /* for the server only */
    SG_REGION_GATE,     /* for its clients only */
    SG_REGION_COUNT
};

/*
 * Maps a region in the caller, at the same address as in every other component. The first call
 * makes it, of zeros. Gives the address, or 0. Call it only while components start, one at a time.
 */
unsigned long sg_booter_map(unsigned long server, unsigned long region, unsigned long bytes);

/* Saves the caller's writable memory, apart from its stacks. It works once. Gives 0, or -1. */
long sg_booter_save(unsigned long stacks, unsigned long stacks_end);

/*
 * Restores what the server saved. The caller must have mapped its gate, and must see to it that no
 * thread is inside. Gives the number of the server's new life, where the first was 1, or 0.
 */
unsigned long sg_booter_restore(unsigned long server);

#endif
