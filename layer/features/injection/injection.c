#include "layer/features/injection/injection.h"

#include <inttypes.h>

#include "layer/core/memory/request.h"

// Of all the process's devices that have the setting.
static _Atomic uint64_t allocation_count;
static atomic_bool has_warned;

// SplitMix64's output for a step. It has no state, so the order of threads cannot change a number's fate.
static uint64_t random_at(uint64_t seed, uint64_t step)
{
    uint64_t bits = seed + step * UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

static bool is_chosen(const struct config_failures *failures, uint64_t number)
{
    if (failures->percent > 0)
        return (double)(random_at(failures->seed, number) >> 11) < failures->percent / 100 * 0x1p53;
    return number >= failures->first && number <= failures->last;
}

static bool refuses(void *context, const struct request *request)
{
    const struct injection *injection = context;
    uint64_t number = atomic_fetch_add(&allocation_count, 1) + 1;
    if (!is_chosen(injection->failures, number))
        return false;
    log_message(atomic_exchange(&has_warned, true) ? LOG_INFO : LOG_WARNING,
                "fail_allocation: allocation %" PRIu64 " fails on purpose (%" PRIu64 " bytes of type %u)",
                number, request->placement.size, request->info.memoryTypeIndex);
    return true;
}

void injection_start(struct injection *injection, struct core *core)
{
    injection->failures = &core->config->fail_allocation;
    if (injection->failures->first == 0 && injection->failures->percent == 0)
        return;
    injection->observer = (struct observer){.context = injection, .refuses = refuses};
    observers_add(&core->observers, &injection->observer);
}
