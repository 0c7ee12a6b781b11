// What the driver holds while a program loads, against the same program without the layer.
#include <inttypes.h>

#include "tests/drivers/loads.h"

static void the_load_stays_within_its_bound_wherever_it_stops(void **state)
{
    struct footprint worst, end = load_grow(*state, &worst);
    if (worst.layer > growth_bound(worst.alone))
        fail_msg("after %" PRIu64 " resources the driver holds %" PRIu64 " KiB, against %" PRIu64
                 " without the layer; at the end, %" PRIu64 " against %" PRIu64,
                 worst.allocations, worst.layer / KIB, worst.alone / KIB, end.layer / KIB, end.alone / KIB);
}

int main(void)
{
    int failures = 0;
    for (size_t i = 0; i < load_count; i++) {
        const struct CMUnitTest test[] = {{.name = loads[i].name,
                                           .test_func = the_load_stays_within_its_bound_wherever_it_stops,
                                           .initial_state = (void *)&loads[i]}};
        failures += cmocka_run_group_tests(test, NULL, NULL);
    }
    return failures;
}
