/*
 * The guest's random numbers, such as those of `rdrand`, come from a seeded generator that no
 * snapshot holds. So the count of numbers drawn is a state field, and a copy of the generator is
 * advanced to that count.
 */
#include "core/module.h"
#include "qemu/patch.h"

static uint32_t draw(void *seeded)
{
    static void *generator;
    static uint64_t drawn;
    if (!qemu_in_vcpu_thread())
        return g_rand_int(seeded);
    if (generator && drawn > shared.random_draws)
        g_rand_free(generator);
    if (!generator || drawn > shared.random_draws) {
        generator = g_rand_copy(seeded);
        drawn = 0;
    }
    for (; drawn < shared.random_draws; drawn++)
        g_rand_int(generator);
    drawn = ++shared.random_draws;
    return g_rand_int(generator);
}

static bool install(void)
{
    if (!replace_function(g_rand_int, draw))
        unsupported("make random numbers repeatable");
    return true;
}

MODULE(random, .install = install);
