/* The client of bench-posix.sh. It starts ./server, and echo servers to compare it with. */
#include "sg_posix.h"

#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "account.h"

enum { BATCHES = 301, CALLS = 500, KILLS = 201, REBUILT = 60 };

/* One kind of round trip. A bare one has a socket, and the stubs' has none. */
struct trip {
    const char *name;
    int type;
    size_t request_bytes, reply_bytes;
    int fd;
    pid_t server;
    double nanoseconds[BATCHES];
};

static long account;

static void require(bool condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "%s failed\n", what);
        exit(EXIT_FAILURE);
    }
}

static pid_t start_child(void)
{
    pid_t child = fork();

    require(child >= 0, "fork");
    if (child == 0)
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    return child;
}

static pid_t start_server(void)
{
    pid_t server = start_child();

    if (server == 0)
        _exit(execl("./server", "./server", NULL));
    return server;
}

static void start_echo(struct trip *trip)
{
    char message[sizeof(struct sg_request)];
    int ends[2];

    require(socketpair(AF_UNIX, trip->type | SOCK_CLOEXEC, 0, ends) == 0, "socketpair");
    trip->fd = ends[0];
    if ((trip->server = start_child()) != 0)
        return;
    while (read(ends[1], message, sizeof message) > 0 &&
           write(ends[1], message, trip->reply_bytes) > 0)
        continue;
    _exit(EXIT_SUCCESS);
}

static double processor_time(pid_t process)
{
    struct timespec time;
    clockid_t clock;

    require(clock_getcpuclockid(process, &clock) == 0 && clock_gettime(clock, &time) == 0, "clock");
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

static double time_batch(const struct trip *trip)
{
    char message[sizeof(struct sg_request)] = "";
    double start = processor_time(getpid()) + processor_time(trip->server);

    for (int call = 0; call < CALLS; call++) {
        require(trip->type ? write(trip->fd, message, trip->request_bytes) > 0 &&
                                 read(trip->fd, message, sizeof message) > 0
                           : account_deposit(account, 1) > 0,
                trip->name);
    }
    return (processor_time(getpid()) + processor_time(trip->server) - start) / CALLS;
}

static int by_value(const void *left, const void *right)
{
    return (*(double *)left > *(double *)right) - (*(double *)left < *(double *)right);
}

static double quantile(double *values, size_t count, double share)
{
    qsort(values, count, sizeof *values, by_value);
    return values[(size_t)(share * (double)(count - 1))];
}

/* From the kill to the first answer, with a supervisor that restarts the server at once. */
static void time_recovery(pid_t server)
{
    double first[KILLS], each[KILLS], used[KILLS];
    long others[REBUILT];

    for (int at = 0; at < REBUILT; at++)
        others[at] = account_open(at);
    for (int at = 0; at < KILLS; at++) {
        uint64_t start = sg_nanoseconds();
        double own = processor_time(getpid());

        kill(server, SIGKILL);
        waitpid(server, NULL, 0);
        server = start_server();
        require(account_deposit(account, 1) > 0, "the call after a kill");
        first[at] = (double)(sg_nanoseconds() - start);
        used[at] = processor_time(getpid()) - own + processor_time(server);
        own = processor_time(getpid()) + processor_time(server);
        for (int other = 0; other < REBUILT; other++)
            require(account_deposit(others[other], 0) == other, "a rebuilt account");
        each[at] = (processor_time(getpid()) + processor_time(server) - own) / REBUILT;
    }
    printf("kill to answer: %.2f ms at best, %.2f ms median, %.2f ms of processor time\n",
           quantile(first, KILLS, 0) / 1e6, quantile(first, KILLS, 0.5) / 1e6,
           quantile(used, KILLS, 0.5) / 1e6);
    printf("first call on each further descriptor: %.1f us\n", quantile(each, KILLS, 0.5) / 1e3);
}

int main(void)
{
    static struct trip trips[] = {
        {.name = "through the stubs"},
        {.name = "bare, packets of the same size",
         .type = SOCK_SEQPACKET,
         .request_bytes = sizeof(struct sg_request),
         .reply_bytes = sizeof(struct sg_response)},
        {.name = "bare, one byte on a stream",
         .type = SOCK_STREAM,
         .request_bytes = 1,
         .reply_bytes = 1},
    };
    double ratios[SG_COUNT(trips)][BATCHES];
    cpu_set_t one;

    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    require(sched_setaffinity(0, sizeof one, &one) == 0, "sched_setaffinity");
    for (size_t at = 1; at < SG_COUNT(trips); at++)
        start_echo(&trips[at]);
    trips[0].server = start_server();
    require((account = account_open(0)) > 0, "account_open");
    /* The kinds take turns, so that a change in the machine's load reaches all alike. */
    for (int batch = 0; batch < BATCHES; batch++) {
        for (size_t at = 0; at < SG_COUNT(trips); at++) {
            trips[at].nanoseconds[batch] = time_batch(&trips[at]);
            ratios[at][batch] = trips[0].nanoseconds[batch] / trips[at].nanoseconds[batch];
        }
    }
    for (size_t at = 0; at < SG_COUNT(trips); at++) {
        printf("%-32s %5.2f us; a call costs %.3f times that\n", trips[at].name,
               quantile(trips[at].nanoseconds, BATCHES, 0.5) / 1e3,
               quantile(ratios[at], BATCHES, 0.5));
    }
    time_recovery(trips[0].server);
    return EXIT_SUCCESS;
}
