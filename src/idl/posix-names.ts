/** Names in an interface that would collide with the C library's in a Linux program. */

const words = (text: string): string[] => text.trim().split(/\s+/);

export const POSIX_NAMES: Readonly<{
  libraryNames: Record<string, readonly string[]>;
  systemHeaders: readonly string[];
}> = {
  // All that ports/posix calls, and the families that a service is likely to be named after.
  libraryNames: {
    'fcntl.h': words('fcntl open openat posix_fallocate'),
    'mqueue.h': words('mq_close mq_getattr mq_notify mq_open mq_receive mq_send mq_setattr mq_unlink'),
    'poll.h': words('poll'),
    'semaphore.h': words(
      'sem_close sem_destroy sem_getvalue sem_init sem_open sem_post sem_trywait sem_unlink sem_wait',
    ),
    'signal.h': words('kill raise sigfillset signal'),
    'stdio.h': words('dprintf remove rename snprintf vsnprintf'),
    'stdlib.h': words('abort calloc exit free getenv malloc realpath setenv strtoul'),
    'sys/mman.h': words('mmap munmap shm_open shm_unlink'),
    'sys/socket.h':
      words(`accept accept4 bind connect getsockopt listen recv recvmsg send sendmsg setsockopt shutdown
      socket`),
    'sys/stat.h': words('fchmod fstat fstatat mkdir stat umask'),
    'time.h': words(
      'clock clock_gettime nanosleep time timer_create timer_delete timer_gettime timer_settime',
    ),
    'unistd.h':
      words(`alarm close execv ftruncate geteuid getpid link pause pread pwrite read sleep sync syscall unlink
      unlinkat write`),
  },
  systemHeaders:
    words(`alloca endian errno fcntl features limits poll pthread sched setjmp signal stdarg stdatomic
    stdbool stddef stdint stdio stdlib string strings time unistd`),
};
