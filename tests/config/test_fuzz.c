// Seeded mutations of good input, through the same target that libFuzzer drives.
#include <stdlib.h>
#include <string.h>

#include "tests/config/fuzz_target.h"
#include "tests/config/machine.h"
#include "tests/support/check.h"

#define ROUNDS 5000
#define INPUT_MAX 1024

static const char *const samples[] = {
    "{\"block_size\": \"64MiB\", \"heap_limits\": {\"0\": \"2GiB\", \"host\": \"12.5%\"}, // why\n}",
    "{\"pools\": [{\"name\": \"a\", \"match\": {\"max_size\": 65536}, \"priority\": 0.5},]}",
    "{\"programs\": [{\"match\": {\"executable\": \"vkcube\"}, /* why */ \"stats_file\": \"\\u00e9\\\"\"}]}",
    "vma_suballocator.block_size = 1.5e3 KiB # why\nvma_suballocator.heap_limits = 0=1G,host=5%",
    "device_local=33.3%,1=2 GB",
    "1.5e2KiB",
};

static const char *const pieces[] = {
    "\"",
    "\\",
    ",",
    ":",
    "{",
    "}",
    "[",
    "]",
    "/*",
    "*/",
    "//",
    "\r",
    "\n",
    "-",
    ".",
    "e",
    "0",
    "%",
    "=",
    "null",
    "\xff\xfe",
    "\xd8",
    "\xc2",
    "18446744073709551615",
    "00000000000000000001",
    "TiB",
};

static size_t random_below(size_t bound)
{
    static unsigned short seed[3] = {1, 2, 3};
    return (size_t)nrand48(seed) % bound;
}

static size_t mutate(uint8_t *input, size_t length)
{
    size_t at = random_below(length + 1), removed = random_below(3);
    removed = removed < length - at ? removed : length - at;
    uint8_t byte = (uint8_t)random_below(256);
    const char *piece = random_below(4) ? pieces[random_below(COUNT_OF(pieces))] : NULL;
    size_t added = piece ? strlen(piece) : random_below(2);
    memmove(input + at + added, input + at + removed, length - at - removed);
    for (size_t i = 0; i < added; i++)
        input[at + i] = piece ? (uint8_t)piece[i] : byte;
    return length + added - removed;
}

static void mutated_input_keeps_the_promises(void **state)
{
    (void)state;
    int accepted = 0;
    for (int round = 0; round < ROUNDS; round++) {
        uint8_t input[INPUT_MAX];
        const char *sample = samples[random_below(COUNT_OF(samples))];
        size_t length = strlen(sample);
        memcpy(input, sample, length + 1);
        for (size_t count = 1 + random_below(3); count > 0; count--)
            length = mutate(input, length);
        LLVMFuzzerTestOneInput(input, length);
        accepted += !*details.messages.error;
    }
    // Otherwise the mutations test only one side.
    assert_in_range(accepted, ROUNDS / 50, ROUNDS / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(mutated_input_keeps_the_promises)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
