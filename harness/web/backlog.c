/*
 * Runs on the host, preloaded into QEMU. Its user-mode network listens with a backlog of 1, so that
 * the host drops concurrent connections and their clients wait a second to try again.
 */
#include <asm/unistd.h>

#define BACKLOG 4096

long syscall(long number, ...);
int listen(int socket, int backlog);

int listen(int socket, int backlog)
{
    return (int)syscall(__NR_listen, socket, backlog > BACKLOG ? backlog : BACKLOG);
}
