/* The posix server's process: its start, its watchdog, its alarm, and its restart. */
#include "sg_server.h"

#include <poll.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>

/* As in sysexits.h. */
#define EXIT_HUNG 70
#define EXIT_RESTART_ME 75
#define EXIT_CANNOT_START 78

/* How long a new server waits for the last one to finish dying. */
#define HANDOVER_MS 2000

static struct sg_service *services;
static char **arguments;
static const char *program;
static int first_own_fd, alarm_fd;

static pthread_mutex_t service_mutex = PTHREAD_MUTEX_INITIALIZER;
static atomic_uint crossings; /* into the service and out: odd while a thread is inside */
static uint32_t alarm_tick;

void sg_add_service(struct sg_service *service)
{
    service->system.next = services;
    services = service;
}

static void cross(void)
{
    unsigned count = atomic_load_explicit(&crossings, memory_order_relaxed);

    atomic_store_explicit(&crossings, count + 1, memory_order_relaxed);
}

void sg_enter_service(void)
{
    pthread_mutex_lock(&service_mutex);
    cross();
}

void sg_leave_service(void)
{
    cross();
    pthread_mutex_unlock(&service_mutex);
}

bool sg_start_thread(void *(*run)(void *), void *argument)
{
    pthread_t thread;

    errno = pthread_create(&thread, NULL, run, argument);
    return errno == 0 && pthread_detach(thread) == 0;
}

/* The process runs its program afresh, so the supervisor sees no failure. */
void sg_system_restart(void)
{
#ifdef SYS_close_range
    const unsigned on_exec = 1u << 2; /* CLOSE_RANGE_CLOEXEC, for what the service has opened */

    syscall(SYS_close_range, first_own_fd, ~0u, on_exec);
#endif
    execv("/proc/self/exe", arguments);
    _exit(EXIT_RESTART_ME);
}

/* It counts its own naps, so time for which the whole process was stopped is not a hang. */
static void *watch(void *unused)
{
    uint64_t limit_ms = sg_folder()->hang_ms, stuck_ms = 0;
    uint64_t nap_ms = limit_ms > 0 && limit_ms < 4 * SG_BUSY_MS ? limit_ms / 4 + 1 : SG_BUSY_MS;
    sigset_t all;

    /* A signal would cut a nap short. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    for (unsigned before = 0;;) {
        unsigned now;

        sg_pause(nap_ms * SG_MS);
        now = atomic_load_explicit(&crossings, memory_order_relaxed);
        stuck_ms = now % 2 && now == before ? stuck_ms + nap_ms : 0;
        before = now;
        if (limit_ms > 0 && stuck_ms >= limit_ms) {
            sg_complain(program, "the service has hung for over %lu ms (SG_HANG_MS), so it ends",
                        (unsigned long)limit_ms);
            _exit(EXIT_HUNG);
        }
        sg_reassure_clients();
    }
    return unused;
}

void sg_system_set_alarm(uint32_t tick)
{
    uint64_t tick_ns = SG_TICK_US * 1000ull, epoch = sg_folder()->numbers.epoch;
    uint64_t ticks = (sg_nanoseconds() - epoch) / tick_ns; /* sg_now() is the low half of this */
    uint64_t due = epoch + (ticks + tick - sg_min(tick, (uint32_t)ticks)) * tick_ns;
    struct itimerspec setting = {0};

    if (tick) {
        setting.it_value.tv_sec = (time_t)(due / (1000 * SG_MS));
        setting.it_value.tv_nsec = (long)(due % (1000 * SG_MS));
    }
    alarm_tick = tick;
    timerfd_settime(alarm_fd, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void *ring_alarms(void *unused)
{
    for (uint64_t expiries;;) {
        if (read(alarm_fd, &expiries, sizeof expiries) < 0)
            continue;
        sg_enter_service();
        /* A call may have moved the alarm since it went off. */
        if (alarm_tick && sg_now() >= alarm_tick) {
            alarm_tick = 0;
            sg_dispatch_alarm();
        }
        sg_leave_service();
    }
    return unused;
}

static _Noreturn void give_up_on(const char *name, const char *suffix, const char *why)
{
    sg_complain(program, "cannot use %s/%s%s: %s", sg_folder()->path, name, suffix, why);
    exit(EXIT_CANNOT_START);
}

static void open_kept(struct sg_service *service)
{
    const char *name = service->interface.name, *problem;
    size_t bytes = sg_kept_bytes(service);
    int fd = sg_open_in_folder(name, ".kept");
    void *kept;

    if (fd < 0)
        give_up_on(name, ".kept", strerror(errno));
    for (int waited_ms = 0; !sg_lock_byte(fd, F_SETLK, F_WRLCK, SG_GUARD_BYTE); waited_ms++) {
        if (waited_ms == HANDOVER_MS)
            give_up_on(name, ".kept", "another server of this interface is running");
        sg_pause(SG_MS);
    }
    /* With its room reserved, a full disk cannot crash a later write to the mapping. */
    if (lseek(fd, 0, SEEK_END) < (off_t)bytes && (errno = posix_fallocate(fd, 0, (off_t)bytes)))
        give_up_on(name, ".kept", strerror(errno));
    kept = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    problem = kept == MAP_FAILED ? strerror(errno) : sg_dispatch_add(service, kept);
    if (problem)
        give_up_on(name, ".kept", problem);
}

static void bind_socket(struct sg_service *service)
{
    struct sockaddr_un address = sg_address_of(service->interface.name);
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    mode_t mask = umask(sg_folder()->admits_group ? 0117 : 0177);

    unlink(address.sun_path);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0)
        give_up_on(service->interface.name, ".socket", strerror(errno));
    umask(mask);
    service->system.listener = fd;
}

static _Noreturn void accept_clients(size_t count)
{
    struct pollfd listeners[count], *listener = listeners;

    for (struct sg_service *each = services; each; each = each->system.next) {
        if (listen(each->system.listener, SOMAXCONN) != 0)
            give_up_on(each->interface.name, ".socket", strerror(errno));
        *listener++ = (struct pollfd){.fd = each->system.listener, .events = POLLIN};
    }
    for (;;) {
        poll(listeners, count, -1);
        listener = listeners;
        for (struct sg_service *each = services; each; each = each->system.next, listener++) {
            int fd = listener->revents ? accept4(listener->fd, NULL, NULL, SOCK_CLOEXEC) : -1;

            if (fd >= 0)
                sg_start_session(each, fd);
            else if (listener->revents && errno != EAGAIN)
                sg_pause(10 * SG_MS); /* out of descriptors, say */
        }
    }
}

int main(int count, char **values)
{
    size_t service_count = 0;

    arguments = values;
    program = count > 0 ? values[0] : "server";
    if (strrchr(program, '/'))
        program = strrchr(program, '/') + 1;
    prctl(PR_SET_NAME, program); /* a restart would leave it as "exe" */
    alarm_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    first_own_fd = alarm_fd > STDERR_FILENO ? alarm_fd : STDERR_FILENO + 1;
    if (!services || sg_folder()->problem[0]) {
        sg_complain(program, "%s", services ? sg_folder()->problem : "no server stub is linked in");
        return EXIT_CANNOT_START;
    }
    /* The service may change the working directory before a restart. */
    setenv("SG_RUNTIME_DIR", sg_folder()->path, true);
    for (struct sg_service *each = services; each; each = each->system.next, service_count++) {
        open_kept(each);
        bind_socket(each);
    }
    sg_enter_service();
    if (alarm_fd < 0 || !sg_start_thread(watch, NULL) || !sg_start_thread(ring_alarms, NULL)) {
        sg_complain(program, "cannot start: %s", strerror(errno));
        return EXIT_CANNOT_START;
    }
    sg_dispatch_start(sg_system_nonce());
    sg_leave_service();
    accept_clients(service_count);
}
