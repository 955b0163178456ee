/*
 * Some drivers, such as xv6's, use virtio-mmio's modern interface without accepting the feature
 * that says so. QEMU runs them, but when it loads their device's state it looks for the rings where
 * a legacy driver would have put them. So the feature is accepted for them, before the boot.
 */
#include <string.h>

#include "core/module.h"
#include "qemu/patch.h"

enum { DRIVER_FEATURES = 0x20, DRIVER_FEATURES_WORD = 0x24 };

/* The device that owns the bus which the disk is on. */
static void *transport_of(void *disk)
{
    char *path = object_get_canonical_path(object_property_get_link(disk, "parent_bus", NULL));
    *strrchr(path, '/') = 0;
    void *transport = object_resolve_path(path, NULL);
    g_free(path);
    return transport;
}

static int accept_version(void *object, void *data)
{
    (void)data;
    void *transport =
        object_dynamic_cast(object, "virtio-blk-device") ? transport_of(object) : NULL;
    if (!object_dynamic_cast(transport, "virtio-mmio") ||
        object_property_get_bool(transport, "force-legacy", NULL))
        return 0;
    /* VIRTIO_F_VERSION_1 is the first bit of the second word. */
    device_writer *write = writer_of(transport, "virtio-mmio[0]");
    write(transport, DRIVER_FEATURES_WORD, 1, 4);
    write(transport, DRIVER_FEATURES, 1, 4);
    write(transport, DRIVER_FEATURES_WORD, 0, 4);
    return 0;
}

static void resumed(void)
{
    if (!shared.virtio_version_accepted)
        object_child_foreach_recursive(object_get_root(), accept_version, NULL);
    shared.virtio_version_accepted = true;
}

MODULE(virtio_version, .resumed = resumed);
