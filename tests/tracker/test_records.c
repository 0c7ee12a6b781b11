// The tracker's bookkeeping, with no device: stems, histories, growth, and totals against a model.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "layer/base/name_stem.h"
#include "layer/base/newer_vulkan.h"
#include "layer/features/tracker/growth.h"
#include "layer/features/tracker/records.h"
#include "tests/support/check.h"
#include "tests/support/random.h"

static struct random chance = {1};
static uint32_t failure_odds; // 0 for never

// NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names.
#define FAILING(name, parameters, arguments)                                                                 \
    void *__real_##name parameters;                                                                          \
    void *__wrap_##name parameters;                                                                          \
    void *__wrap_##name parameters                                                                           \
    {                                                                                                        \
        return failure_odds && random_one_in(&chance, failure_odds) ? NULL : __real_##name arguments;        \
    }
FAILING(malloc, (size_t size), (size))
FAILING(calloc, (size_t count, size_t size), (count, size))
FAILING(realloc, (void *memory, size_t size), (memory, size))
FAILING(aligned_alloc, (size_t alignment, size_t size), (alignment, size))
// NOLINTEND(bugprone-reserved-identifier)

static void numbers_are_taken_out_of_names(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"rock_17", "rock_#"},
        {"rock18 lod 2", "rock# lod #"},
        {"Texture2D", "Texture2D"},
        {"1024x768", "#x#"},
        {"at 0x7f3a", "at #"},
        {"mesh 9f2c41ab.bin", "mesh #.bin"},
        {"faded decade", "faded decade"},
        {"tex12_normal", "tex#_normal"},
        {"日本語 3", "日本語 #"},
        {"id a0f3-beef1 xa123", "id #-# xa#"},
        {"", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char stem[64];
        assert_int_equal(name_stem(cases[i][0], stem), strlen(cases[i][1]));
        assert_string_equal(stem, cases[i][1]);
    }
}

static void chained_flags_replace_an_images_own(void **state)
{
    (void)state;
    struct image_create_flags2 usage = {STRUCTURE_TYPE_IMAGE_USAGE_FLAGS_2, NULL,
                                        VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | UINT64_C(1) << 40};
    struct image_create_flags2 flags = {STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2, &usage,
                                        VK_IMAGE_CREATE_SPARSE_BINDING_BIT};
    struct description image = description_of_image(
        &(VkImageCreateInfo){.pNext = &flags, .usage = VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT});
    assert_int_equal(image.purpose, PURPOSE_RENDER_TARGET);
    assert_int_equal(image.usage, usage.flags);
    assert_true(image.is_sparse);
    assert_int_equal(description_of_swapchain(&(VkSwapchainCreateInfoKHR){.pNext = &usage}).usage,
                     usage.flags);
}

static void a_long_name_is_cut_between_characters(void **state)
{
    (void)state;
    char name[400] = "";
    for (size_t i = 0; i < 150; i++)
        memcpy(name + 2 * i, "é", sizeof "é");
    struct label *label = label_create(name);
    require(label);
    assert_int_equal(strlen(label->text), 254);
    free(label);
}

// Distinct stems, since there is no digit.
static struct label *label_for(uint32_t number)
{
    char name[16] = "", *next = name;
    for (; number; number /= 16)
        *next++ = (char)('g' + number % 16);
    return label_create(name);
}

static uint64_t bytes_at(struct groups *groups, uint32_t sample)
{
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < groups_count(groups); i++) {
        const struct series *series = &groups_at(groups, i)->series;
        uint32_t length = series->length;
        while (length > 0 && series->points[length - 1].sample > sample)
            length--;
        bytes += length > 0 ? series->points[length - 1].bytes : 0;
    }
    return bytes;
}

static void each_sample_is_a_real_moment_however_often_history_is_merged(void **state)
{
    (void)state;
    static struct groups groups;
    static struct membership members[64];
    groups_init(&groups);
    uint64_t highest = 0;
    for (uint64_t step = 0, time = 0; step < 40000; step++) {
        struct label *label = label_for(random_below(&chance, 1 << 16));
        struct membership *member = &members[random_below(&chance, COUNT_OF(members))];
        groups_leave(&groups, member);
        groups_note_ended(&groups, &(struct group_key){.label = label}, 1);
        groups_place(&groups, member, &(struct group_key){.label = label}, random_size(&chance, 1 << 30));
        free(label);
        if (random_one_in(&chance, 4)) {
            groups_sample(&groups, time += random_below(&chance, 12), step);
            highest = groups.bytes > highest ? groups.bytes : highest;
        }
    }
    assert_true(groups.samples.interval >= 64 && groups.other_count < 1400);
    uint64_t highest_kept = 0, ended = 0;
    for (uint32_t i = 0; i < groups.samples.count; i++) {
        assert_int_equal(bytes_at(&groups, i), groups.samples.at[i].bytes);
        highest_kept = groups.samples.at[i].bytes > highest_kept ? groups.samples.at[i].bytes : highest_kept;
    }
    assert_int_equal(highest_kept, highest);
    for (uint32_t i = 0; i < groups_count(&groups); i++)
        ended += groups_at(&groups, i)->figures.ended;
    assert_int_equal(ended, 40000);
    groups_finish(&groups);
}

// `shape` gives the count of 1 KiB resources at each of 400 samples.
static bool grows(uint32_t (*shape)(uint32_t sample), uint64_t interval, struct growth *growth)
{
    static struct samples samples;
    samples = (struct samples){.interval = interval, .count = 400};
    struct series series = {0};
    for (uint32_t i = 0; i < samples.count; i++) {
        samples.at[i].frame = 2 * (uint64_t)i;
        require(series_set(&series, (struct point){shape(i) * KIB, shape(i), i}));
    }
    bool found = growth_find(&series, &samples, growth);
    free(series.points);
    return found;
}

#define SHAPE(name, count)                                                                                   \
    static uint32_t name(uint32_t t)                                                                         \
    {                                                                                                        \
        return count;                                                                                        \
    }
SHAPE(ramp, t)
SHAPE(freed_at_exit, t < 380 ? t : 0)
SHAPE(after_a_menu, t < 250 ? 9 : 9 + t - 250)
SHAPE(slow_on_a_base, 5000 + t / 30)
SHAPE(under_a_sawtooth, t / 4 + t % 20 * 10)
SHAPE(after_a_higher_load, t < 30 ? 9000 : t)
SHAPE(with_a_pause, t < 200 ? t : t < 280 ? 200 : t - 80)
SHAPE(load_then_level, t < 150 ? t : 150)
SHAPE(three_steps, t / 134)
SHAPE(sawtooth, t % 20)
SHAPE(short_load, t >= 100 && t < 140 ? t - 100 : 0)

static void steady_growth_is_told_from_loading(void **state)
{
    (void)state;
    struct growth growth;
    assert_true(grows(after_a_menu, 16, &growth));
    assert_true(growth.from == (uint64_t)250 * 16 && growth.to == (uint64_t)399 * 16);
    assert_true(growth.count == 149 && growth.bytes == 149 * KIB && growth.frames == 298);
    uint32_t (*leaks[])(uint32_t) = {
        ramp, freed_at_exit, slow_on_a_base, under_a_sawtooth, after_a_higher_load, with_a_pause};
    for (size_t i = 0; i < COUNT_OF(leaks); i++)
        assert_true(grows(leaks[i], 16, &growth));
    uint32_t (*others[])(uint32_t) = {load_then_level, three_steps, sawtooth, short_load};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_false(grows(others[i], 16, &growth));
    assert_false(grows(ramp, 1, &growth));
}

#define ALLOCATIONS 12
#define RESOURCES 40
#define PARTS 3
#define SLOT KIB

// Each allocation has a slot for each part of each resource, so nothing overlaps.
static struct model {
    struct records records;
    struct range ranges[ALLOCATIONS];
    bool is_allocated[ALLOCATIONS];
    struct tracked_resource resources[RESOURCES];
    const struct range *bound_to[RESOURCES][PARTS];
} model;

#define ALLOCATION_SIZE (SLOT * RESOURCES * PARTS)

static void toggle_allocation(uint32_t index)
{
    const struct range *range = &model.ranges[index];
    if ((model.is_allocated[index] ^= true)) {
        struct tracked_allocation *allocation = malloc(sizeof *allocation);
        if (allocation)
            *allocation = (struct tracked_allocation){.size = ALLOCATION_SIZE, .range = range};
        records_add_allocation(&model.records, allocation);
        return;
    }
    records_end_allocation(&model.records, range);
    for (uint32_t i = 0; i < RESOURCES * PARTS; i++)
        if (model.bound_to[i / PARTS][i % PARTS] == range)
            model.bound_to[i / PARTS][i % PARTS] = NULL;
}

static void take_step(void)
{
    uint32_t index = random_below(&chance, RESOURCES), memory = random_below(&chance, ALLOCATIONS);
    uint32_t part = random_below(&chance, PARTS), choice = random_below(&chance, 12);
    struct tracked_resource *resource = &model.resources[index];
    const struct range *range = model.is_allocated[memory] ? &model.ranges[memory] : NULL;
    if (choice == 0) {
        toggle_allocation(memory);
    } else if (choice == 1) {
        records_name_allocation(&model.records, &model.ranges[memory], label_for(index));
    } else if (!resource->objects) {
        *resource = (struct tracked_resource){0};
        records_add_resource(&model.records, resource, &(struct description){.purpose = PURPOSE_VERTEX}, NULL,
                             (struct moment){0});
    } else if (choice == 2) {
        records_end_resource(&model.records, resource, (struct moment){0});
        memset(model.bound_to[index], 0, sizeof model.bound_to[index]);
    } else if (choice < 6) {
        records_name_resource(&model.records, resource, label_for(random_below(&chance, 1 << 16)));
    } else {
        records_bind(&model.records, resource, part, range, (index * PARTS + part) * SLOT, SLOT);
        model.bound_to[index][part] = range;
    }
}

static void check_totals(bool is_exact)
{
    uint64_t allocated = 0, bound = 0, live = 0, of_resources = 0, of_memory = 0, counted = 0;
    for (uint32_t i = 0; i < ALLOCATIONS; i++)
        allocated += model.is_allocated[i] * ALLOCATION_SIZE;
    for (uint32_t i = 0; i < RESOURCES * PARTS; i++)
        bound += model.bound_to[i / PARTS][i % PARTS] ? SLOT : 0;
    for (uint32_t i = 0; i < RESOURCES; i++)
        live += model.resources[i].objects;
    for (uint32_t i = 0; i < groups_count(&model.records.groups); i++) {
        const struct group *group = groups_at(&model.records.groups, i);
        *(group->purpose == PURPOSE_VERTEX ? &of_resources : &of_memory) += group->figures.bytes;
        counted += group->purpose == PURPOSE_VERTEX ? group->figures.count : 0;
    }
    assert_true(counted == live && model.records.totals.count == live);
    assert_int_equal(of_resources, model.records.totals.bytes);
    assert_true(is_exact ? of_resources == bound : of_resources <= bound);
    assert_true(is_exact ? of_resources + of_memory == allocated : of_resources + of_memory <= allocated);
}

static void run_model(uint32_t odds)
{
    memset(&model, 0, sizeof model);
    groups_init(&model.records.groups);
    for (uint32_t i = 0; i < ALLOCATIONS; i++)
        model.ranges[i].index = i * 1000;
    model.records.endings[WATCHED_PEAK].serial_limit = 100;
    failure_odds = odds;
    for (uint64_t step = 0; step < 20000; step++) {
        take_step();
        if (!random_one_in(&chance, 16))
            continue;
        records_settle(&model.records);
        groups_sample(&model.records.groups, step, 0);
        check_totals(odds == 0);
    }
    failure_odds = 0;
    assert_int_equal(model.records.missed > 0, odds > 0);
    records_finish(&model.records);
}

static void every_byte_is_in_exactly_one_group(void **state)
{
    (void)state;
    run_model(0);
}

static void without_memory_it_counts_less_and_says_so(void **state)
{
    (void)state;
    for (uint32_t odds = 1; odds <= 16; odds *= 2)
        run_model(odds);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_taken_out_of_names),
        cmocka_unit_test(chained_flags_replace_an_images_own),
        cmocka_unit_test(a_long_name_is_cut_between_characters),
        cmocka_unit_test(each_sample_is_a_real_moment_however_often_history_is_merged),
        cmocka_unit_test(steady_growth_is_told_from_loading),
        cmocka_unit_test(every_byte_is_in_exactly_one_group),
        cmocka_unit_test(without_memory_it_counts_less_and_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
