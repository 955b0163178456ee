/* How a generated stub makes itself known to the posix port. It includes no header of Linux's. */
#ifndef SG_GLUE_H
#define SG_GLUE_H

#define SG_SYSTEM_SUSPENDS

struct sg_link;
struct sg_service;

struct sg_system_link {
    struct sg_channel *channel;
};

struct sg_system_service {
    struct sg_service *next;
    int listener;
};

void sg_add_link(struct sg_link *link);
void sg_add_service(struct sg_service *service);

/* It runs before the program's own constructors, which may make calls. */
#define SG_AT_START(function, work)                                                                \
    __attribute__((constructor(101))) static void function(void)                                   \
    {                                                                                              \
        work;                                                                                      \
    }                                                                                              \
    static void function(void)

#define SG_SYSTEM_CALLS(name) SG_AT_START(sg_announce, sg_add_link(&sg_link_##name))
#define SG_SYSTEM_SERVES(name) SG_AT_START(sg_announce, sg_add_service(&sg_service_##name))

#endif
