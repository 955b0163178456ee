/*
 * The calling service's blocks, by key and index. Changes are copy-on-write and stay provisional
 * until the service returns from the call that made them.
 */
#ifndef BLOCKS_H
#define BLOCKS_H

#include "sg.h"

#define BLOCK_BYTES 256

/* Call first: makes the changes of calls that have returned final. */
void blocks_begin(void);
void blocks_rollback(void);

/* Each works on part of one block. What has never been written reads as zeros. */
void block_read(uint32_t key, uint32_t index, uint32_t at, void *data, uint32_t bytes);
/* These two need one free block. The second turns all from `at` on into zeros. */
void block_write(uint32_t key, uint32_t index, uint32_t at, const void *data, uint32_t bytes);
void block_cut(uint32_t key, uint32_t index, uint32_t at);
void blocks_drop(uint32_t key, uint32_t first);

uint32_t blocks_free(void);
uint32_t blocks_used(void);

#endif
