/*
 * The guest's random numbers, such as those of `rdrand`, come from a seeded generator that no
 * snapshot holds. Here the count of numbers drawn is state, and the generator is wound to it.
 */
#include "core/module.h"
#include "qemu/patch.h"

uint32_t g_rand_int(void *generator);
void *g_rand_copy(void *generator);
void g_rand_free(void *generator);
bool qemu_in_vcpu_thread(void);

static STATE uint64_t random_draws;

static uint32_t draw(void *seeded)
{
    static void *generator;
    static uint64_t drawn;
    if (!qemu_in_vcpu_thread())
        return g_rand_int(seeded);
    if (generator && drawn > random_draws)
        g_rand_free(generator);
    if (!generator || drawn > random_draws) {
        generator = g_rand_copy(seeded);
        drawn = 0;
    }
    for (; drawn < random_draws; drawn++)
        g_rand_int(generator);
    drawn = ++random_draws;
    return g_rand_int(generator);
}

static bool install(void)
{
    replace_function(g_rand_int, draw);
    return true;
}

MODULE(random, .install = install);
