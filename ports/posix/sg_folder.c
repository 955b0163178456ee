/* The runtime folder, the settings and the clock. */
#include "sg_posix.h"

#include <stdarg.h>

/* A service that is also a client links this file twice, and must have one of each function. */
#define ON_BOTH_SIDES __attribute__((weak))

#define DEFAULT_HANG_MS 3000
#define LONGEST_HANG_MS 86400000

static struct sg_folder folder;

ON_BOTH_SIDES uint64_t sg_nanoseconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 * SG_MS + (uint64_t)now.tv_nsec;
}

ON_BOTH_SIDES void sg_pause(uint64_t nanoseconds)
{
    struct timespec length = {.tv_sec = (time_t)(nanoseconds / (1000 * SG_MS)),
                              .tv_nsec = (long)(nanoseconds % (1000 * SG_MS))};

    nanosleep(&length, NULL);
}

ON_BOTH_SIDES uint32_t sg_now(void)
{
    uint64_t epoch = sg_folder()->numbers.epoch;

    return (uint32_t)((sg_nanoseconds() - epoch) / (SG_TICK_US * 1000ull));
}

ON_BOTH_SIDES uint64_t sg_system_nonce(void)
{
    /* The odd factor spreads neighbouring times and processes over all 64 bits. */
    uint64_t seed = sg_nanoseconds() ^ (uint64_t)getpid() << 42 ^ sg_folder()->numbers.boot;

    return seed * 0x9e3779b97f4a7c15u >> 1 | 1;
}

ON_BOTH_SIDES void sg_print(const char *text)
{
    dprintf(STDERR_FILENO, "%s", text);
}

ON_BOTH_SIDES void sg_print_number(int32_t number)
{
    dprintf(STDERR_FILENO, "%ld", (long)number);
}

ON_BOTH_SIDES void sg_complain(const char *name, const char *format, ...)
{
    char text[sizeof folder.problem + 200];
    va_list values;

    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    dprintf(STDERR_FILENO, "%s: %s\n", name, text);
}

ON_BOTH_SIDES bool sg_lock_byte(int fd, int command, short type, off_t byte)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};

    while (fcntl(fd, command, &lock) != 0) {
        if (errno != EINTR)
            return false;
    }
    return true;
}

ON_BOTH_SIDES pid_t sg_locker_of(int fd, off_t first, off_t count)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = first, .l_len = count};

    return fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK ? lock.l_pid : -1;
}

ON_BOTH_SIDES int sg_open_in_folder(const char *name, const char *suffix)
{
    mode_t mode = folder.admits_group ? 0660 : 0600;
    char file[NAME_MAX + 1];
    struct stat status;
    int fd;

    snprintf(file, sizeof file, "%s%s", name, suffix);
    fd = openat(folder.fd, file, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, mode);
    if (fd < 0 || fstat(fd, &status) != 0)
        return -1;
    if (status.st_uid == geteuid()) {
        /* The umask may have taken the group's rights away. */
        if (folder.admits_group)
            fchmod(fd, mode);
    } else if (!folder.admits_group) {
        close(fd);
        errno = EACCES;
        return -1;
    }
    return fd;
}

ON_BOTH_SIDES struct sockaddr_un sg_address_of(const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int room = sizeof address.sun_path;

    /* A socket's path may have about 100 bytes. A longer one goes by way of the open folder. */
    if (snprintf(address.sun_path, (size_t)room, "%s/%s.socket", folder.path, name) >= room)
        snprintf(address.sun_path, (size_t)room, "/proc/self/fd/%d/%.64s.socket", folder.fd, name);
    return address;
}

__attribute__((format(printf, 1, 2))) static bool fail(const char *format, ...)
{
    va_list values;

    va_start(values, format);
    vsnprintf(folder.problem, sizeof folder.problem, format, values);
    va_end(values);
    return false;
}

/* A variable that is empty counts as not set. */
static const char *setting(const char *name)
{
    const char *value = getenv(name);

    return value && *value ? value : NULL;
}

static bool read_settings(void)
{
    const char *access = setting("SG_ACCESS");
    const char *hang = setting("SG_HANG_MS");
    char *end = NULL;

    folder.admits_group = access && strcmp(access, "group") == 0;
    if (access && !folder.admits_group && strcmp(access, "user") != 0)
        return fail("SG_ACCESS must be user or group, not '%.40s'", access);
    folder.hang_ms = hang ? strtoul(hang, &end, 10) : DEFAULT_HANG_MS;
    if (hang && (end == hang || end[strspn(end, " \t\r\n")] || folder.hang_ms > LONGEST_HANG_MS))
        return fail("SG_HANG_MS must be from 0 to %d, not '%.40s'", LONGEST_HANG_MS, hang);
    return true;
}

/* A failure shows when the folder is opened. */
static int make_folders(char *path)
{
    mode_t mode = folder.admits_group ? 0770 : 0700;

    for (char *slash = path + 1; (slash = strchr(slash, '/')); *slash++ = '/') {
        *slash = '\0';
        mkdir(path, mode);
    }
    return mkdir(path, mode) == 0 || errno == EEXIST ? 0 : errno;
}

static bool open_folder(void)
{
    const char *chosen = setting("SG_RUNTIME_DIR");
    const char *session = setting("XDG_RUNTIME_DIR");
    char path[PATH_MAX];
    struct stat status;
    int length, error;

    if (chosen)
        length = snprintf(path, sizeof path, "%s", chosen);
    else if (session)
        length = snprintf(path, sizeof path, "%s/superglue", session);
    else
        length = snprintf(path, sizeof path, "/tmp/superglue-%lu", (unsigned long)geteuid());
    error = length < (int)sizeof path ? make_folders(path) : ENAMETOOLONG;
    folder.fd = error ? -1 : open(path, O_DIRECTORY | O_CLOEXEC | (chosen ? 0 : O_NOFOLLOW));
    if (folder.fd < 0 || fstat(folder.fd, &status) != 0 || !realpath(path, folder.path))
        return fail("cannot use the runtime folder %s: %s", path, strerror(error ? error : errno));
    if (!chosen && status.st_uid != geteuid())
        return fail("the runtime folder %s is another user's; set SG_RUNTIME_DIR", path);
    return true;
}

static uint64_t this_boot(void)
{
    char id[40] = "";
    uint64_t hash = 1;
    int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);

    if (fd < 0)
        return hash;
    for (ssize_t left = read(fd, id, sizeof id); left > 0; left--)
        hash = hash * 131 + (uint8_t)id[left - 1];
    close(fd);
    return hash;
}

/* The file stays open for good: closing any descriptor of it would drop this process's locks. */
static bool open_numbers(void)
{
    struct sg_numbers *numbers = &folder.numbers;
    uint64_t boot = this_boot();
    int fd = folder.numbers_fd = sg_open_in_folder("numbers", "");
    bool is_open = fd >= 0 && sg_lock_byte(fd, F_SETLKW, F_WRLCK, SG_GUARD_BYTE);

    if (is_open && (pread(fd, numbers, sizeof *numbers, 0) != (ssize_t)sizeof *numbers ||
                    numbers->boot != boot)) {
        *numbers = (struct sg_numbers){.boot = boot, .epoch = sg_nanoseconds()};
        is_open = pwrite(fd, numbers, sizeof *numbers, 0) == (ssize_t)sizeof *numbers;
    }
    if (!is_open)
        fail("cannot use %s/numbers: %s%s", folder.path, strerror(errno),
             errno == EACCES ? "; only its owner may, unless SG_ACCESS is group" : "");
    sg_lock_byte(fd, F_SETLK, F_UNLCK, SG_GUARD_BYTE);
    return is_open;
}

static void set_up(void)
{
    (void)(read_settings() && open_folder() && open_numbers());
}

ON_BOTH_SIDES const struct sg_folder *sg_folder(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, set_up);
    return &folder;
}
