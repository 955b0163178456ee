/* The plain dispatch is enough: a rebooted scheduler finds every thread ready. */
#include "sched_server_base.c"
