// What the driver still holds once a load has shrunk, against the same program without the layer.
#include <inttypes.h>

#include "tests/drivers/loads.h"

static void blocks_drain_without_many_driver_allocations(void **state)
{
    struct footprint end = load_shrink(*state);
    if (end.layer > shrinkage_bound(end.alone) ||
        (end.driver_allocations * 50 >= end.allocations && !end.cannot_be_packed))
        fail_msg("the driver holds %" PRIu64 " KiB, against %" PRIu64 " without the layer, and saw %" PRIu64
                 " of %" PRIu64 " allocations",
                 end.layer / KIB, end.alone / KIB, end.driver_allocations, end.allocations);
}

int main(void)
{
    int failures = 0;
    for (size_t i = 0; i < load_count; i++) {
        const struct CMUnitTest test[] = {{.name = loads[i].name,
                                           .test_func = blocks_drain_without_many_driver_allocations,
                                           .initial_state = (void *)&loads[i]}};
        if (load_can_shrink(&loads[i]))
            failures += cmocka_run_group_tests(test, NULL, NULL);
    }
    return failures;
}
