/* The guest's private view of the host's files. See guest-files.h. */
#define _GNU_SOURCE
#include "io/guest-files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/module.h"
#include "events/events.h"
#include "io/consoles.h"
#include "io/guest-paths.h"
#include "io/overlay.h"
#include "qemu/patch.h"

#define MAX_HANDLES 64
#define MAX_FILE_BYTES (1ull << 31)

/* The modes come in fours: "r", "rb", "r+", "r+b", and then those of "w" and of "a". */
enum { OPEN_READ, OPEN_WRITE, OPEN_APPEND };
enum handle_kind { CLOSED, TERMINAL, FEATURES, PLAIN_FILE, FOLDER };

/* It tells the C library that exit can carry a status, and that there is a standard error. */
static const uint8_t features[] = {'S', 'H', 'F', 'B', 3};

struct file {
    uint32_t number;   /* in the overlay. Emptying a file gives it a new one */
    uint32_t original; /* from 1, among `original_names`; 0 for a file that the guest made */
    uint64_t length;
    char name[MAX_NAME_BYTES]; /* empty once it is removed */
};

static struct view {
    uint32_t file_count, last_number;
    bool listed[MAX_FILES]; /* whether each original has been put among `files` */
    struct handle {
        uint8_t kind, mode;
        uint32_t file;
        uint64_t position;
    } handles[MAX_HANDLES];
    struct file files[2 * MAX_FILES];
} * view;

static struct overlay overlay;

/*
 * Only in the run that may look on the host: its files that the guest has replaced unread. They
 * must not come back when the guest removes their replacements.
 */
static struct replaced {
    struct replaced *next;
    char name[];
} * replaced_files;

static void changed(void *part, uint64_t bytes)
{
    state_memory_written(part, bytes);
    state_memory_written(view, offsetof(struct view, files));
}

/* One descriptor is kept open, for the original that was used last. */
static int original_descriptor(uint32_t original)
{
    static uint32_t open_original;
    static int descriptor = -1;
    if (original && original != open_original) {
        char argument[32];
        snprintf(argument, sizeof argument, "guest-file%u", original - 1);
        close(descriptor);
        descriptor = may_look_on_host() ? open_on_host(shared.original_names[original - 1])
                                        : open_runner_file(argument, O_RDONLY);
        open_original = original;
        if (descriptor < 0)
            unsupported("open a file of the guest's");
    }
    return original ? descriptor : -1;
}

static struct overlaid_file content_of(const struct file *file)
{
    return (struct overlaid_file){file->number, original_descriptor(file->original)};
}

static bool is_open(const struct file *file)
{
    for (const struct handle *each = view->handles; each < view->handles + MAX_HANDLES; each++)
        if (each->kind == PLAIN_FILE && &view->files[each->file] == file)
            return true;
    return false;
}

static struct file *add_file(const char *name)
{
    struct file *file = view->files, *end = file + view->file_count;
    while (file < end && (file->name[0] || is_open(file)))
        file++;
    if (file == view->files + 2 * MAX_FILES)
        return NULL;
    view->file_count += file == end;
    *file = (struct file){.number = ++view->last_number};
    strcpy(file->name, name);
    changed(file, sizeof *file);
    return file;
}

static bool is_left_on_host(const char *name)
{
    for (const struct replaced *each = replaced_files; each; each = each->next)
        if (!strcmp(each->name, name))
            return false;
    int descriptor = open_on_host(name);
    return descriptor >= 0 && !close(descriptor);
}

static void note_replaced(const char *name)
{
    struct replaced *file = malloc(sizeof *file + strlen(name) + 1);
    if (!file)
        abort();
    strcpy(file->name, name);
    file->next = replaced_files;
    replaced_files = file;
}

/*
 * The number from 1 of the original with this name, or 0. A file of the host's is added to the list
 * unless the guest is about to replace it.
 */
static uint32_t find_original(const char *name, bool replacing)
{
    for (uint32_t i = 0; i < MAX_FILES; i++) {
        if (!shared.original_names[i][0]) {
            if (!is_left_on_host(name))
                return 0;
            if (replacing) {
                note_replaced(name);
                return 0;
            }
            strcpy(shared.original_names[i], name);
        }
        if (!strcmp(shared.original_names[i], name))
            return i + 1;
    }
    return 0;
}

static struct file *find_file(const char *name, bool replacing)
{
    for (struct file *file = view->files; file < view->files + view->file_count; file++)
        if (!strcmp(file->name, name))
            return file;
    uint32_t original = find_original(name, replacing);
    struct file *file = original && !view->listed[original - 1] ? add_file(name) : NULL;
    if (file) {
        view->listed[original - 1] = true;
        file->original = original;
        file->length = lseek(original_descriptor(original), 0, SEEK_END);
    }
    return file;
}

/* As `resolve_path`, which knows no files, and so cannot tell when one stands for a folder. */
static int resolve(const char *name, char *path)
{
    int kind = resolve_path(name, path);
    char part[MAX_NAME_BYTES];
    for (const char *slash = name; kind == -ENOENT && (slash = strchr(slash, '/')); slash++) {
        snprintf(part, sizeof part, "%.*s", (int)(slash - name), name);
        if (resolve_path(part, path) == NAMES_FILE && find_file(path, false))
            return -ENOTDIR;
    }
    return kind;
}

static int64_t open_path(const char *name, struct handle *opened)
{
    char path[MAX_NAME_BYTES];
    int kind = resolve(name, path), purpose = opened->mode / 4;
    if (kind == NAMES_FOLDER) {
        opened->kind = FOLDER;
        return opened->mode < 2 ? 0 : -EISDIR;
    }
    if (kind != NAMES_FILE)
        return kind;
    struct file *file = find_file(path, purpose == OPEN_WRITE);
    if (!file && purpose == OPEN_READ)
        return -ENOENT;
    if (!file && !(file = add_file(path)))
        return -ENOSPC;
    if (purpose == OPEN_WRITE) {
        file->number = ++view->last_number;
        file->original = file->length = 0;
        changed(file, sizeof *file);
    }
    opened->file = file - view->files;
    return 0;
}

bool is_special_name(const char *name)
{
    return !strcmp(name, ":tt") || !strcmp(name, ":semihosting-features");
}

int64_t open_file(const char *name, uint64_t mode)
{
    if (mode >= 12)
        return -EINVAL;
    struct handle opened = {PLAIN_FILE, mode, 0, 0}, *handle = view->handles + 1;
    while (handle < view->handles + MAX_HANDLES && handle->kind != CLOSED)
        handle++;
    if (handle == view->handles + MAX_HANDLES)
        return -EMFILE;
    int64_t error = 0;
    if (!strcmp(name, ":tt")) {
        opened.kind = TERMINAL;
    } else if (is_special_name(name)) {
        opened.kind = FEATURES;
        error = mode < 2 ? 0 : -EACCES;
    } else {
        error = open_path(name, &opened);
    }
    if (error)
        return error;
    *handle = opened;
    changed(handle, sizeof *handle);
    return handle - view->handles;
}

/* The handle is taken to be about to change. */
static struct handle *find_handle(uint64_t number)
{
    if (number >= MAX_HANDLES || view->handles[number].kind == CLOSED)
        return NULL;
    changed(&view->handles[number], sizeof *view->handles);
    return &view->handles[number];
}

int64_t close_file(uint64_t number)
{
    struct handle *handle = find_handle(number);
    if (!handle)
        return -EBADF;
    *handle = (struct handle){0};
    return 0;
}

int64_t file_length(uint64_t number)
{
    const struct handle *handle = find_handle(number);
    if (!handle)
        return -EBADF;
    return handle->kind == PLAIN_FILE ? view->files[handle->file].length
           : handle->kind == FEATURES ? sizeof features
                                      : 0;
}

int64_t read_file(uint64_t number, uint8_t *into, uint64_t length)
{
    struct handle *handle = find_handle(number);
    if (!handle || (handle->mode / 4 != OPEN_READ && !(handle->mode & 2)))
        return -EBADF;
    if (handle->kind == TERMINAL)
        return read_input(into, length);
    if (handle->kind == FOLDER)
        return -EISDIR;
    uint64_t end = file_length(number), left = end > handle->position ? end - handle->position : 0;
    length = length < left ? length : left;
    if (handle->kind == PLAIN_FILE)
        read_overlaid(&overlay, content_of(&view->files[handle->file]), handle->position, into,
                      length);
    else if (length)
        memcpy(into, features + handle->position, length);
    handle->position += length;
    return length;
}

int64_t write_file(uint64_t number, const uint8_t *from, uint64_t length)
{
    struct handle *handle = find_handle(number);
    if (!handle || handle->mode < 2)
        return -EBADF;
    if (handle->kind == TERMINAL) {
        print_on(SEMIHOSTING_CONSOLE, from, length);
        return length;
    }
    struct file *file = &view->files[handle->file];
    uint64_t position = handle->mode / 4 == OPEN_APPEND ? file->length : handle->position;
    if (!length)
        return 0;
    if (position + length > MAX_FILE_BYTES)
        return -EFBIG;
    if (!write_overlaid(&overlay, content_of(file), position, from, length)) {
        end_run(EVENT_WRITE_LIMIT, 0, 0);
        return -ENOSPC;
    }
    shared.file_blocks_used = *overlay.count;
    handle->position = position + length;
    if (handle->position > file->length)
        file->length = handle->position;
    changed(file, sizeof *file);
    return length;
}

int64_t seek_file(uint64_t number, uint64_t position)
{
    struct handle *handle = find_handle(number);
    if (!handle || handle->kind == TERMINAL || position > MAX_FILE_BYTES)
        return !handle ? -EBADF : handle->kind == TERMINAL ? -ESPIPE : -EINVAL;
    handle->position = position;
    return 0;
}

int64_t is_terminal(uint64_t number)
{
    const struct handle *handle = find_handle(number);
    return handle ? handle->kind == TERMINAL : -EBADF;
}

static int64_t set_name(struct file *file, const char *name)
{
    if (!file)
        return -ENOENT;
    memset(file->name, 0, sizeof file->name);
    strcpy(file->name, name);
    changed(file, sizeof *file);
    return 0;
}

int64_t remove_file(const char *name)
{
    char path[MAX_NAME_BYTES];
    int kind = resolve(name, path);
    if (kind != NAMES_FILE)
        return kind == NAMES_FOLDER ? -EPERM : kind;
    return set_name(find_file(path, false), "");
}

int64_t rename_file(const char *from, const char *to)
{
    char old_path[MAX_NAME_BYTES], new_path[MAX_NAME_BYTES];
    int old_kind = resolve(from, old_path), new_kind = resolve(to, new_path);
    if (old_kind != NAMES_FILE)
        return old_kind == NAMES_FOLDER ? -EPERM : old_kind;
    if (new_kind < 0)
        return new_kind;
    struct file *file = find_file(old_path, false);
    if (!file || new_kind == NAMES_FOLDER)
        return file ? -EISDIR : -ENOENT;
    struct file *replaced = find_file(new_path, true);
    if (replaced != file)
        set_name(replaced, "");
    return set_name(file, new_path);
}

static void machine_ready(void)
{
    if (!shared.file_overlay_bytes)
        return;
    open_host_folder();
    view = state_memory("superglue.file-names", (sizeof *view + 0xffff) & ~0xfffful);
    overlay = create_overlay("superglue.files", shared.file_overlay_bytes);
}

MODULE(guest_files, .machine_ready = machine_ready);
