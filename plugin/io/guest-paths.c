/* One name for each file of the guest's. See guest-paths.h. */
#define _GNU_SOURCE
#include "io/guest-paths.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "core/module.h"

/* The campaign file's folder, or -1. */
static int host_folder = -1;

void open_host_folder(void)
{
    host_folder = open_runner_file("host-folder", O_RDONLY | O_DIRECTORY);
}

bool may_look_on_host(void)
{
    return host_folder >= 0;
}

static bool find_on_host(const char *path, struct stat *found)
{
    shared.host_lookups++;
    return may_look_on_host() && !fstatat(host_folder, path, found, AT_EMPTY_PATH);
}

int open_on_host(const char *path)
{
    struct stat found;
    bool plain = find_on_host(path, &found) && S_ISREG(found.st_mode);
    return plain ? openat(host_folder, path, O_RDONLY) : -1;
}

static bool is_same_on_host(const char *path, const struct stat *wanted)
{
    struct stat found;
    return find_on_host(path, &found) && found.st_dev == wanted->st_dev &&
           found.st_ino == wanted->st_ino;
}

/*
 * A folder is spelt with a final slash, and the campaign file's own as "". Gives the spelling by
 * which the guest first met it, or NULL. The host follows links and `..`.
 */
static const char *find_folder(const char *spelling)
{
    if (!*spelling)
        return "";
    struct folder *folder = shared.folders, *end = folder + MAX_FILES;
    for (; folder < end && folder->spelling[0]; folder++)
        if (!strcmp(folder->spelling, spelling))
            return folder->path;
    struct stat found;
    if (folder == end || !find_on_host(spelling, &found))
        return NULL;
    const struct folder *same = shared.folders;
    while (same < folder && !is_same_on_host(same->path, &found))
        same++;
    strcpy(folder->spelling, spelling);
    strcpy(folder->path, is_same_on_host("", &found) ? "" : same < folder ? same->path : spelling);
    return folder->path;
}

/* Spells all of `name` as a folder, with no empty part and no `.`. */
static int spell_as_folder(const char *name, char *spelling)
{
    size_t used = 0;
    if (*name == '/')
        spelling[used++] = '/';
    while (*(name += strspn(name, "/"))) {
        size_t length = strcspn(name, "/");
        if (length > NAME_MAX || used + length + 1 >= MAX_NAME_BYTES)
            return -ENAMETOOLONG;
        if (length > 1 || *name != '.')
            used += sprintf(spelling + used, "%.*s/", (int)length, name);
        name += length;
    }
    spelling[used] = 0;
    return 0;
}

int resolve_path(const char *name, char *path)
{
    char spelling[MAX_NAME_BYTES];
    int error = *name ? spell_as_folder(name, spelling) : -ENOENT;
    if (error)
        return error;
    if (find_folder(spelling))
        return NAMES_FOLDER;
    const char *slash = strrchr(name, '/'), *base = slash ? slash + 1 : name;
    if (!strcmp(base, "") || !strcmp(base, ".") || !strcmp(base, ".."))
        return -ENOENT;
    spelling[strlen(spelling) - strlen(base) - 1] = 0;
    const char *folder = find_folder(spelling) ?: shared.has_every_folder ? spelling : NULL;
    if (!folder)
        return -ENOENT;
    int length = snprintf(path, MAX_NAME_BYTES, "%s%s", folder, base);
    return length < MAX_NAME_BYTES ? NAMES_FILE : -ENAMETOOLONG;
}
