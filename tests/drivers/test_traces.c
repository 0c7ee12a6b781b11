// What the driver holds for the recorded allocations of real programs. The arguments are the traces.
#include <stdlib.h>

#include "tests/drivers/loads.h"

static void the_peak_stays_within_its_bound(void **state)
{
    struct trace trace = trace_read(*state);
    struct footprint peak = load_trace(&trace);
    free(trace.events);
    assert_in_range(peak.layer, trace.peak_live_bytes, trace_bound(&trace));
}

int main(int argc, char **argv)
{
    int failures = argc < 2;
    for (int i = 1; i < argc; i++) {
        const struct CMUnitTest test[] = {
            {.name = argv[i], .test_func = the_peak_stays_within_its_bound, .initial_state = argv[i]}};
        failures += cmocka_run_group_tests(test, NULL, NULL);
    }
    return failures;
}
