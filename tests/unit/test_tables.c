// The layer's two lookup tables, and growable arrays.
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

static void an_array_keeps_its_elements_and_refuses_a_size_that_would_wrap(void **state)
{
    (void)state;
    const struct host_memory host = {0};
    uint32_t capacity = 0;
    uint32_t *array = NULL;
    for (uint32_t i = 0; i < 100; i++) {
        array = host_grow_array(&host, array, sizeof *array, i, i + 1, &capacity);
        assert_non_null(array);
        array[i] = i;
    }
    assert_null(host_grow_array(&host, array, SIZE_MAX / 256 + 2, 0, 256, &capacity));
    assert_int_equal(capacity, 128);
    for (uint32_t i = 0; i < 100; i++)
        assert_int_equal(array[i], i);
    host_release(&host, array);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_handle_map_agrees_with_an_array),
        cmocka_unit_test(a_registry_outgrows_its_first_page),
        cmocka_unit_test(an_array_keeps_its_elements_and_refuses_a_size_that_would_wrap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
