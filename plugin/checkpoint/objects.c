/*
 * Copies of QEMU's own structures for the processors, the devices and the memory map.
 *
 * Migration leaves out some of what a guest can see, such as RISC-V's floating-point flags and its
 * timer's offset. These copies have every field. A pointer to data is not restored, because
 * that may have been freed; a restore that would need that fails instead.
 */
#include <malloc.h>
#include <string.h>

#include "checkpoint/checkpoint.h"
#include "qemu/patch.h"

struct object {
    uint8_t *start, *end;
    uint8_t *body; /* after the fields of its base class, which are QEMU's bookkeeping */
    enum objects kind;
};

struct span {
    uint8_t *start;
    size_t bytes;
    bool *drifts; /* a flag for each word: a pointer that changes though the state does not */
    void *object; /* that it is part of */
};

static struct {
    struct span *span;
    size_t count, bytes;
} spans[OBJECT_KINDS];

static struct object *objects;
static size_t object_count;
static void *owner; /* of the spans that are being added */

const char *unrestored_type;

/* Before 8.2 the TLB lies between a CPUState and the registers, and a field points to them. */
uint8_t *registers_of(uint8_t *cpu)
{
    uint8_t *common_end = cpu + size_of_type("cpu"),
            *end = cpu + size_of_type(object_get_typename(cpu));
    if (QEMU_VERSION >= 802)
        return common_end;
    for (uint8_t **field = (uint8_t **)cpu; field < (uint8_t **)common_end; field++)
        if (*field >= common_end && *field < end)
            return *field;
    return NULL;
}

static int add_object(void *instance, void *data)
{
    (void)data;
    static const char *const bases[] = {"device", "bus", "machine"};
    uint8_t *start = object_ref(instance);
    uint8_t *end = start + size_of_type(object_get_typename(instance));
    struct object object = {start, end, end, DEVICES};
    for (size_t i = 0; i < sizeof bases / sizeof *bases; i++)
        if (object_dynamic_cast(instance, bases[i]))
            object.body = start + size_of_type(bases[i]);
    if (object_dynamic_cast(instance, "clock"))
        object.body = start + size_of_type("object");
    if (object_dynamic_cast(instance, "memory-region"))
        object = (struct object){start, end, start + size_of_type("object"), MEMORY_MAP};
    if (object_dynamic_cast(instance, "cpu"))
        object = (struct object){start, end, registers_of(start), PROCESSORS};
    shared.must_restore_stopped |= object_dynamic_cast(instance, "virtio-device") != NULL;
    objects = reallocate(objects, (object_count + 1) * sizeof *objects);
    objects[object_count++] = object;
    return !object.body;
}

static void add_span(enum objects kind, uint8_t *start, const uint8_t *end)
{
    if (start >= end)
        return;
    size_t count = ++spans[kind].count, bytes = end - start;
    spans[kind].span = reallocate(spans[kind].span, count * sizeof(struct span));
    spans[kind].span[count - 1] = (struct span){start, bytes, calloc(bytes / 8 + 1, 1), owner};
    spans[kind].bytes += bytes;
}

static int by_start(const void *a, const void *b)
{
    const uint8_t *first = ((const struct object *)a)->start;
    const uint8_t *second = ((const struct object *)b)->start;
    return (first > second) - (first < second);
}

/* A ptimer is QEMU's down-counter. It owns a timer, which points back to it. */
static bool add_ptimers(const struct object *device)
{
    bool found = false;
    for (uintptr_t *field = (uintptr_t *)device->body; field < (uintptr_t *)device->end; field++) {
        uintptr_t words[10];
        for (int i = 0; i < 10 && (i > 0 || peek(*field, words, sizeof words)); i++) {
            const struct qemu_timer *timer = timer_at(words[i]);
            if (!timer || timer->data != (void *)*field || timer->data == device->start)
                continue;
            uint8_t *ptimer = timer->data;
            add_span(DEVICES, ptimer, ptimer + malloc_usable_size(ptimer));
            found = true;
        }
    }
    return found;
}

/* Whether the processor keeps its MPU's regions outside its own structure, as Arm's do. */
static bool allocates_mpu_regions(void *cpu)
{
    return object_property_find(cpu, "has-mpu") || object_property_find(cpu, "pmsav7-dregion");
}

/*
 * Takes some devices and processors out of migration, which costs about 70 ns for each field. These
 * have thousands of fields or change in every run, and the copies of their structures hold all
 * their state. This QEMU can then no longer save or load a snapshot.
 */
static void spare_migration(const struct object *object)
{
    static const char *const plain[] = {"armv7m_nvic", "arm_gic", "vmmouse", "cmsdk-apb-uart"};
    static const char *const with_ptimer[] = {"lan9118", "armv7m_systick"};
    void *instance = object->start;
    const char *type = object_get_typename(instance);
    const void *description = NULL;
    for (size_t i = 0; i < sizeof plain / sizeof *plain; i++)
        if (!strcmp(type, plain[i]))
            description = qdev_get_vmsd(instance);
    for (size_t i = 0; i < sizeof with_ptimer / sizeof *with_ptimer; i++)
        if (!strcmp(type, with_ptimer[i]) && add_ptimers(object))
            description = qdev_get_vmsd(instance);
    if (object->kind == PROCESSORS && !allocates_mpu_regions(instance))
        description = arch.migration;
    if (description)
        vmstate_unregister(NULL, description, instance);
}

bool find_objects(void)
{
    uint32_t fields[3];
    if (!find_processor_fields(fields) ||
        object_child_foreach_recursive(object_get_root(), add_object, NULL))
        return false;
    qsort(objects, object_count, sizeof *objects, by_start);
    const struct object *last = objects + object_count;
    for (const struct object *object = objects; object < last; object++) {
        /* An object that is embedded in this one has spans of its own. */
        uint8_t *from = object->body;
        owner = object->start;
        for (const struct object *inner = object + 1; inner < last && inner->start < object->end;
             inner++) {
            add_span(object->kind, from, inner->start);
            from = inner->end > from ? inner->end : from;
        }
        add_span(object->kind, from, object->end);
        for (int i = 0; object->kind == PROCESSORS && i < 3; i++)
            add_span(PROCESSORS, object->start + fields[i], object->start + fields[i] + 4);
        spare_migration(object);
    }
    return true;
}

#define EACH_SPAN(each, kind, copy)                                                                \
    for (const struct span *each = spans[kind].span; each < spans[kind].span + spans[kind].count;  \
         copy += each++->bytes)

uint8_t *save_objects(enum objects kind, uint8_t *copy)
{
    uint8_t *start = copy ? copy : reallocate(NULL, spans[kind].bytes);
    copy = start;
    EACH_SPAN (span, kind, copy)
        memcpy(copy, span->start, span->bytes);
    return start;
}

static uintptr_t word_at(const uint8_t *bytes, size_t index)
{
    uintptr_t word;
    memcpy(&word, bytes + 8 * index, sizeof word);
    return word;
}

/* The index of the first word from `index` on that differs and matters, or the number of words. */
static size_t next_difference(const struct span *span, const uint8_t *copy, size_t index)
{
    enum { STRIDE = 32 };
    for (size_t words = span->bytes / 8; index < words; index++) {
        while (index % STRIDE == 0 && index + STRIDE < words &&
               !memcmp(span->start + 8 * index, copy + 8 * index, 8 * STRIDE))
            index += STRIDE;
        if (word_at(span->start, index) != word_at(copy, index) && !span->drifts[index])
            break;
    }
    return index;
}

#define EACH_DIFFERENCE(index, span, copy)                                                         \
    for (size_t index = 0; (index = next_difference(span, copy, index)) < span->bytes / 8; index++)

bool same_objects(enum objects kind, const uint8_t *copy)
{
    EACH_SPAN (span, kind, copy)
        if (memcmp(span->start, copy, span->bytes) &&
            (span->bytes < 8 || next_difference(span, copy, 0) < span->bytes / 8))
            return false;
    return true;
}

/* Whether a field that held these two values is a pointer. */
static bool are_pointers(uintptr_t a, uintptr_t b)
{
    return may_be_pointer(a) && may_be_pointer(b) && (is_pointer(a) || is_pointer(b));
}

static bool is_ide(const struct span *span)
{
    return object_dynamic_cast(span->object, "pci-ide") || object_dynamic_cast(span->object, "IDE");
}

/* An IDE controller keeps its place in a transfer as pointers, into itself and into a drive's
 * buffer. */
static bool is_place_in_transfer(const struct span *span, const uint8_t *copy, uintptr_t pointer)
{
    enum { BUFFER_BYTES = 256 * 512 + 4 };
    if (!is_ide(span))
        return false;
    bool found = pointer - (uintptr_t)span->start < span->bytes;
    for (size_t i = 0; i < span->bytes / 8 && !found; i++) {
        uintptr_t buffer = word_at(copy, i);
        /* The buffer is aligned as a sector of a disc is, and never changes. */
        found = buffer && buffer % 2048 == 0 && buffer == word_at(span->start, i) &&
                pointer - buffer <= BUFFER_BYTES;
    }
    return found;
}

/* Whether the pointer leads to something that is never freed, and so is safe to restore. */
static bool is_lasting(const struct span *span, const uint8_t *copy, uintptr_t pointer)
{
    return !pointer || is_qemu_code((void *)pointer) || is_place_in_transfer(span, copy, pointer);
}

static bool restore_span(enum objects kind, const struct span *span, const uint8_t *copy)
{
    bool numbers = false, pointers = false;
    if (span->bytes < 8)
        memcpy(span->start, copy, span->bytes);
    EACH_DIFFERENCE (index, span, copy) {
        uintptr_t now = word_at(span->start, index), then = word_at(copy, index);
        if (are_pointers(now, then) &&
            !(is_lasting(span, copy, now) && is_lasting(span, copy, then))) {
            pointers = span->drifts[index] = true;
        } else {
            memcpy(span->start + 8 * index, copy + 8 * index, 8);
            numbers = true;
        }
    }
    unrestored_type = object_get_typename(span->object);
    /* If only a pointer differs once a device has been loaded, it leads to a cache that was
     * rebuilt. */
    return !pointers || (kind == DEVICES && !numbers);
}

bool restore_objects(enum objects kind, const uint8_t *copy)
{
    /* Only the devices can change the map properly, and loading them should have done so. */
    if (kind == MEMORY_MAP)
        return same_objects(kind, copy);
    EACH_SPAN (span, kind, copy)
        if (memcmp(span->start, copy, span->bytes) && !restore_span(kind, span, copy))
            return false;
    return true;
}
