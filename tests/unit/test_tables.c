// The layer's two lookup tables.
#include "layer/base/handle_map.h"
#include "layer/base/registry.h"
#include "tests/unit/bed.h"

#define KEYS 500

static void a_handle_map_agrees_with_an_array(void **state)
{
    (void)state;
    const struct host_memory host = {0};
    // Handles that differ only in their low bits, as pointers do, and only in their high bits.
    for (uint32_t shift = 0; shift <= 54; shift += 6) {
        struct handle_map map = {0};
        uint64_t values[KEYS + 1] = {0};
        uint64_t random = shift;
        for (uint64_t step = 1; step < 10000; step++) {
            uint64_t key = 1 + bed_random(&random, KEYS);
            const uint64_t *found = handle_map_find(&map, key << shift);
            assert_int_equal(found ? *found : 0, values[key]);
            values[key] = bed_random(&random, 2) ? step : 0;
            if (values[key]) {
                assert_true(handle_map_reserve(&map, &host));
                handle_map_put_reserved(&map, key << shift, step);
            } else {
                handle_map_remove(&map, key << shift);
            }
        }
        handle_map_finish(&map, &host);
    }
}

static void a_registry_outgrows_its_first_page(void **state)
{
    (void)state;
    static struct registry registry;
    static char objects[3 * REGISTRY_PAGE_LENGTH];
    const void *handles[sizeof objects];
    for (size_t i = 0; i < sizeof objects; i++) {
        handles[i] = &objects[i];
        assert_true(registry_add(&registry, &handles[i], &objects[i]));
    }
    for (size_t i = 0; i < sizeof objects; i += 2)
        registry_remove(&registry, &objects[i]);
    for (size_t i = 0; i < sizeof objects; i++)
        assert_ptr_equal(registry_find(&registry, &handles[i]), i % 2 ? &objects[i] : NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_handle_map_agrees_with_an_array),
        cmocka_unit_test(a_registry_outgrows_its_first_page),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
