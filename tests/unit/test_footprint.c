// How much a default pool holds for a program that gives each resource an allocation of its own.
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/bed.h"

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define SEEDS 3

// Sizes and alignments in KiB, as Mesa 25.0 reports them for square textures with all their mip levels.
struct texture {
    uint64_t size, alignment;
};
#define TEXTURE_KINDS 5
static const struct texture navi31_bc7[] = {{8, 4}, {24, 4}, {128, 64}, {512, 256}, {1536, 256}};
static const struct texture navi21_bc7[] = {{8, 4}, {24, 4}, {128, 64}, {384, 64}, {1408, 64}};
static const struct texture polaris10_bc7[] = {{10, 1}, {26, 1}, {90, 1}, {346, 256}, {1370, 256}};
static const struct texture nvk_bc7[] = {{8, 4}, {24, 4}, {88, 4}, {344, 8}, {1376, 16}};

struct mix {
    const char *name;
    uint64_t least, most; // a buffer's size in KiB
    uint32_t doublings;   // if not 0, each doubling of `least` is equally likely, and `most` is unused
    uint64_t alignment;   // in KiB
    const struct texture *textures; // alone, or as one resource in four beside buffers
};

static const struct mix mixes[] = {
    {"4 KiB to 4 MiB by doublings", .least = 4, .doublings = 10},
    {"4 KiB to 4 MiB", .least = 4, .most = 4096},
    {"4 to 64 KiB", .least = 4, .most = 64},
    {"256 to 512 KiB", .least = 256, .most = 512},
    {"1 to 2 MiB", .least = 1024, .most = 2048},
    {"2 to 4 MiB", .least = 2048, .most = 4096},
    {"68 KiB", .least = 68, .most = 68},
    {"260 KiB", .least = 260, .most = 260},
    {"4 MiB", .least = 4096, .most = 4096},
    {"navi31's textures", .textures = navi31_bc7},
    {"polaris10's textures", .textures = polaris10_bc7},
    {"NVK's textures", .textures = nvk_bc7},
};

struct program {
    struct bed *bed;
    const struct mix *mix;
    uint64_t random;
    uint32_t count;
    struct range *live[3000];
    uint64_t live_bytes, peak_bytes, asked;
};

static struct bed *create_default(void)
{
    return bed_create((struct pool_settings){.general_purpose = true, .block_size = 256 * MIB});
}

static struct program *program_start(const struct mix *mix, uint64_t seed)
{
    static struct program program;
    program = (struct program){.bed = create_default(), .mix = mix, .random = seed};
    return &program;
}

static struct pool_request draw(struct program *program)
{
    const struct mix *mix = program->mix;
    uint64_t *random = &program->random;
    if (mix->textures && (!mix->least || bed_random(random, 4) == 0)) {
        struct texture texture = mix->textures[bed_random(random, TEXTURE_KINDS)];
        return (struct pool_request){.size = texture.size * KIB, .alignment = texture.alignment * KIB};
    }
    uint64_t least = mix->least * KIB << (mix->doublings ? bed_random(random, mix->doublings) : 0);
    uint64_t spread = mix->doublings ? least : mix->most * KIB - least + 1;
    return (struct pool_request){.size = least + bed_random(random, spread),
                                 .alignment = mix->alignment * KIB};
}

static void expect_at_most(const struct program *program, const char *what, uint64_t value, uint64_t bound)
{
    if (value > bound)
        fail_msg("%s: %s is %.0f, above %.0f", program->mix->name, what, (double)value, (double)bound);
}

static void fill_slot(struct program *program, uint32_t slot)
{
    program->live[slot] = bed_try(program->bed, draw(program));
    assert_non_null(program->live[slot]);
    program->live_bytes += program->live[slot]->size;
    program->peak_bytes = max_u64(program->peak_bytes, program->live_bytes);
    program->asked++;
    expect_at_most(program, "the peak", program->bed->driver_bytes,
                   program->peak_bytes / 100 * 112 + 4 * MIB);
}

static void empty_slot(struct program *program, uint32_t slot)
{
    program->live_bytes -= program->live[slot]->size;
    bed_free(program->bed, program->live[slot]);
}

static void resize(struct program *program, uint32_t count)
{
    while (program->count < count)
        fill_slot(program, program->count++);
    while (program->count > count) {
        uint32_t slot = (uint32_t)bed_random(&program->random, program->count);
        empty_slot(program, slot);
        program->live[slot] = program->live[--program->count];
    }
}

static void expect_drained_and_finish(struct program *program)
{
    expect_at_most(program, "the end", program->bed->driver_bytes, program->live_bytes / 10 * 14 + 8 * MIB);
    expect_at_most(program, "the number of blocks", program->bed->pool->blocks_acquired, program->asked / 50);
    bed_destroy(program->bed);
}

static void blocks_drain_after_a_load_shrinks(void **state)
{
    (void)state;
    for (size_t i = 0; i < SEEDS * COUNT_OF(mixes); i++) {
        struct program *program = program_start(&mixes[i / SEEDS], i);
        resize(program, 3000);
        resize(program, 750);
        for (uint32_t step = 0; step < 6 * 750; step++) {
            empty_slot(program, step % 750);
            fill_slot(program, step % 750);
        }
        expect_drained_and_finish(program);
    }
}

static void an_engine_streams_through_ever_smaller_levels(void **state)
{
    (void)state;
    static const struct mix engines[] = {
        {"navi31", .least = 1, .doublings = 10, .textures = navi31_bc7},
        {"navi21", .least = 1, .doublings = 10, .textures = navi21_bc7},
        {"polaris10", .least = 1, .doublings = 10, .textures = polaris10_bc7},
        {"NVK", .least = 1, .doublings = 10, .textures = nvk_bc7},
    };
    static const uint32_t levels[] = {2500, 1500, 600};
    for (size_t i = 0; i < SEEDS * COUNT_OF(engines); i++) {
        struct program *program = program_start(&engines[i / SEEDS], i);
        for (size_t step = 0; step < 5000 * COUNT_OF(levels); step++) {
            resize(program, levels[step / 5000]);
            resize(program, levels[step / 5000] - 1);
        }
        expect_drained_and_finish(program);
    }
}

// However many allocations there are, a few survivors keep little, and the blocks stay far below any driver's
// count.
static void fine_blocks_stay_small_and_few(void **state)
{
    (void)state;
    struct bed *bed = bed_create(
        (struct pool_settings){.general_purpose = true, .fine_blocks = true, .block_size = 256 * MIB});
    for (uint32_t count = 1; count <= 100000; count++) {
        uint64_t block_size = bed_allocate(bed, 200 * KIB)->block->size;
        if (count <= 10000)
            assert_in_range(block_size, 1, 6 * MIB);
    }
    assert_in_range(bed->driver_calls, 1, 900);
    bed_destroy(bed);
}

static void no_single_size_wastes_much(void **state)
{
    (void)state;
    for (uint64_t size = 4; size <= 4096; size += 1 + size / 6) {
        for (uint64_t alignment = 4; alignment <= min_u64(size, 256); alignment *= 8) {
            // A driver rounds each of its allocations up to a page too.
            struct mix mix = {"one size", align_up(size, 4), align_up(size, 4), .alignment = alignment};
            struct program *program = program_start(&mix, 1);
            resize(program, 1000);
            bed_destroy(program->bed);
        }
    }
}

static void wide_gaps_are_accepted_when_blocks_are_scarce(void **state)
{
    (void)state;
    struct bed *bed = create_default();
    bed->allocator.many_blocks = 100;
    for (uint32_t i = 0; i < 3000; i++)
        assert_non_null(bed_try(bed, (struct pool_request){.size = 346 * KIB, .alignment = 256 * KIB}));
    assert_in_range(bed->driver_calls, 100, 300);
    bed_destroy(bed);
}

static void a_few_small_allocations_open_a_small_block(void **state)
{
    (void)state;
    static const struct {
        uint64_t size, count;
    } large[] = {{32 * MIB, 6}, {4 * MIB, 200}, {100 * MIB, 40}};
    for (size_t i = 0; i < COUNT_OF(large); i++) {
        struct bed *bed = create_default();
        while (bed_usage(bed).live_count < large[i].count || bed->driver_bytes > bed_usage(bed).live_bytes)
            bed_allocate(bed, large[i].size);
        assert_in_range(bed_allocate(bed, 8 * KIB)->block->size, 8 * KIB, MIB);
        bed_destroy(bed);
    }
}

static void a_fixed_pool_holds_what_it_was_sized_for(void **state)
{
    (void)state;
    struct bed *bed = bed_create((struct pool_settings){.block_size = 6800 * KIB,
                                                        .fixed_block_size = true,
                                                        .max_blocks = 1,
                                                        .page = 64 * KIB,
                                                        .ceiling = 64 * KIB});
    uint32_t count = 0;
    while (bed_try(bed, (struct pool_request){.size = 68 * KIB, .alignment = 16, .ignores_ceiling = true}))
        count++;
    assert_int_equal(count, 100);
    bed_destroy(bed);
}

static void replay(const char *name)
{
    static struct range *by_id[4000];
    char line[4096];
    snprintf(line, sizeof line, "%s/%s.trace", TRACE_FOLDER, name);
    FILE *trace = fopen(line, "r");
    assert_non_null(trace);
    struct bed *bed = create_default();
    for (char *rest; fgets(line, sizeof line, trace);) {
        uint64_t id = strtoull(line + 1, &rest, 10);
        assert_true(id < COUNT_OF(by_id));
        if (line[0] == 'a')
            by_id[id] = bed_allocate(bed, strtoull(rest, NULL, 10));
        else if (line[0] == 'f')
            bed_free(bed, by_id[id]);
    }
    fclose(trace);
    struct usage usage = bed_usage(bed);
    assert_in_range(usage.peak_held_bytes, 1, usage.peak_live_bytes / 100 * 112 + 4 * MIB);
    assert_in_range(usage.blocks_acquired, 1, 32);
    bed_destroy(bed);
}

static void real_programs_hold_little_more_than_their_peak(void **state)
{
    (void)state;
    static const char *const names[] = {"chromium-angle",       "dxvk-d3d11",  "ggml-model",
                                        "sdl3-vulkan-renderer", "vkcube",      "vkmark",
                                        "wgpu-discrete",        "zink-glmark2"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        replay(names[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_drain_after_a_load_shrinks),
        cmocka_unit_test(an_engine_streams_through_ever_smaller_levels),
        cmocka_unit_test(fine_blocks_stay_small_and_few),
        cmocka_unit_test(no_single_size_wastes_much),
        cmocka_unit_test(wide_gaps_are_accepted_when_blocks_are_scarce),
        cmocka_unit_test(a_few_small_allocations_open_a_small_block),
        cmocka_unit_test(a_fixed_pool_holds_what_it_was_sized_for),
        cmocka_unit_test(real_programs_hold_little_more_than_their_peak),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
