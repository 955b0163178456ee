/* The plain dispatch is enough: no call blocks, and the service adopts what is still mapped. */
#include "mm_server_base.c"
