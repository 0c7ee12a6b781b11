// Allocations that were never used are moved to make room, while other threads allocate, bind, map and free.
// The heap has room for all of it in any order, so nothing may fail.
#include <pthread.h>
#include <string.h>
#include <time.h>

#include "tests/gpu/rig.h"
#include "tests/support/host_heap.h"

#define HEAP (48 * MIB)
#define CONFIG "{\"block_size\": \"1MiB\"}"
// A size for which the layer expects no image, so most binds of one must place the allocation again.
#define PIECE (20 * KIB)
#define PIECES_MAX (HEAP / PIECE)
#define NEARLY_FULL (PIECES_MAX * 15 / 16)
#define IMAGE_ALIGNMENT (16 * KIB)
#define KEEP_ONE_IN 4
// Its pool is planned first, and is then unlocked, with moves pending, while the second is planned.
#define FIRST_TYPE 0
#define FIRST_PIECES (PIECES_MAX / 2)
// Each piece that is used may hold two blocks in place: 16 MiB in all, beside 12 of pieces and 12 of these.
#define LARGE (6 * MIB)
#define USES 4
#define ROUNDS 30

struct scene {
    struct rig rig;
    uint32_t type;
    VkDeviceMemory pieces[PIECES_MAX];
    size_t count;
    VkAllocationCallbacks callbacks;
    pthread_barrier_t start;
    size_t first_step; // at which the other threads begin
    atomic_size_t steps, large_left;
};

struct worker {
    struct scene *scene;
    const char *name;
    VkResult (*run)(struct worker *worker);
    VkDeviceMemory memory[USES];
    VkImage images[USES];
    void *bytes[USES];
    VkResult result;
    pthread_t thread;
};

static _Thread_local bool is_making_room;

static void pause_briefly(void)
{
    nanosleep(&(struct timespec){.tv_nsec = 50000}, NULL);
}

// Wherever a large allocation calls the host or the driver, the other threads get a turn. That makes races
// likely, and no result depends on it.
static void take_step(struct scene *scene)
{
    if (!is_making_room)
        return;
    scene->steps++;
    pause_briefly();
}

static void await_step(struct scene *scene, size_t later)
{
    while (scene->steps < scene->first_step + later && scene->large_left > 0)
        pause_briefly();
}

static void step_in_driver(void *context, enum test_gpu_call call)
{
    (void)call;
    take_step(context);
}

// Each of these has a heap of its own, since one is for one thread.
static void *VKAPI_CALL step_and_allocate(void *context, size_t size, size_t alignment,
                                          VkSystemAllocationScope scope)
{
    take_step(context);
    struct host_heap heap = {0};
    return host_callbacks(&heap).pfnAllocation(&heap, size, alignment, scope);
}

static void *VKAPI_CALL reallocate(void *context, void *old, size_t size, size_t alignment,
                                   VkSystemAllocationScope scope)
{
    (void)context;
    struct host_heap heap = {0};
    return host_callbacks(&heap).pfnReallocation(&heap, old, size, alignment, scope);
}

static void VKAPI_CALL release(void *context, void *bytes)
{
    (void)context;
    struct host_heap heap = {0};
    host_callbacks(&heap).pfnFree(&heap, bytes);
}

static void scene_open(struct scene *scene)
{
    scene->callbacks = (VkAllocationCallbacks){scene, step_and_allocate, reallocate, release, NULL, NULL};
    rig_open(&scene->rig,
             &(struct rig_options){
                 .harness = {.layer = LAYER_ON_UNAWARE, .config = CONFIG, .allocator = &scene->callbacks}});
    scene->type = memory_type_find(&scene->rig.harness, UINT32_MAX, MEMORY_HOST);
    require(scene->type != FIRST_TYPE);
    // The layer probes alignments at the first allocation, and must not foresee this one.
    vkFreeMemory(scene->rig.device, memory_allocate(&scene->rig.harness, PIECE, FIRST_TYPE), NULL);
    RIG_SETTINGS(&scene->rig, .heap_room[0] = HEAP, .image_alignment = IMAGE_ALIGNMENT,
                 .on_call = step_in_driver, .context = scene);
}

// Allocates `most` pieces or until the heap is full, and leaves some in every block.
static void fill_with_holes(struct scene *scene, size_t most)
{
    size_t count = 0;
    while (count < most &&
           memory_try_allocate(&scene->rig.harness, PIECE, count < FIRST_PIECES ? FIRST_TYPE : scene->type,
                               NULL, &scene->pieces[count]) == VK_SUCCESS)
        count++;
    assert_in_range(count, NEARLY_FULL, PIECES_MAX);
    scene->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (i % KEEP_ONE_IN == 0)
            scene->pieces[scene->count++] = scene->pieces[i];
        else
            vkFreeMemory(scene->rig.device, scene->pieces[i], NULL);
    }
}

static void free_pieces(struct scene *scene)
{
    for (size_t i = 0; i < scene->count; i++)
        vkFreeMemory(scene->rig.device, scene->pieces[i], NULL);
}

static VkResult allocate_large(struct worker *worker)
{
    return memory_try_allocate(&worker->scene->rig.harness, LARGE, worker->scene->type, NULL, worker->memory);
}

static VkResult bind_images(struct worker *worker)
{
    VkResult result = VK_SUCCESS;
    for (size_t i = 0; i < USES && result == VK_SUCCESS; i++) {
        await_step(worker->scene, i);
        result = vkBindImageMemory(worker->scene->rig.device, worker->images[i], worker->memory[i], 0);
    }
    return result;
}

static VkResult map_and_write(struct worker *worker)
{
    for (size_t i = 0; i < USES; i++) {
        await_step(worker->scene, i);
        VkResult result =
            vkMapMemory(worker->scene->rig.device, worker->memory[i], 0, PIECE, 0, &worker->bytes[i]);
        if (result != VK_SUCCESS)
            return result;
        memset(worker->bytes[i], (int)i + 1, PIECE);
    }
    return VK_SUCCESS;
}

static VkResult replace_pieces(struct worker *worker)
{
    struct scene *scene = worker->scene;
    VkResult result = VK_SUCCESS;
    for (size_t i = 0; i < scene->count && result == VK_SUCCESS; i += 16) {
        await_step(scene, i / 16);
        vkFreeMemory(scene->rig.device, scene->pieces[i], NULL);
        scene->pieces[i] = VK_NULL_HANDLE;
        result = memory_try_allocate(&scene->rig.harness, PIECE, scene->type, NULL, &scene->pieces[i]);
    }
    return result;
}

static void *worker_main(void *argument)
{
    struct worker *worker = argument;
    pthread_barrier_wait(&worker->scene->start);
    is_making_room = worker->run == allocate_large;
    worker->result = worker->run(worker);
    worker->scene->large_left -= is_making_room;
    return NULL;
}

// From all over the first pool.
static void hand_out_pieces(struct scene *scene, struct worker *worker, size_t first)
{
    for (size_t i = 0; i < USES; i++) {
        VkDeviceMemory *piece = &scene->pieces[first + i * 2 * ROUNDS];
        worker->memory[i] = *piece;
        *piece = VK_NULL_HANDLE;
    }
}

static void check_and_release(const struct scene *scene, const struct worker *worker)
{
    if (worker->result != VK_SUCCESS)
        fail_msg("%s returned %d", worker->name, worker->result);
    for (size_t i = 0; i < USES; i++) {
        assert_true(!worker->bytes[i] || bytes_all_equal(worker->bytes[i], PIECE, (uint8_t)(i + 1)));
        vkDestroyImage(scene->rig.device, worker->images[i], NULL);
        vkFreeMemory(scene->rig.device, worker->memory[i], NULL);
    }
}

static void run_round(struct scene *scene, size_t round)
{
    struct worker workers[] = {{.name = "a bind", .run = bind_images},
                               {.name = "a map", .run = map_and_write},
                               {.name = "a large allocation", .run = allocate_large},
                               {.name = "a small allocation", .run = replace_pieces},
                               {.name = "a large allocation", .run = allocate_large}};
    fill_with_holes(scene, PIECES_MAX);
    hand_out_pieces(scene, &workers[0], round);
    hand_out_pieces(scene, &workers[1], round + ROUNDS);
    VkImageCreateInfo image = rig_image_info(32, 32);
    for (size_t i = 0; i < USES; i++)
        workers[0].images[i] = rig_image_create(&scene->rig, &image);

    scene->first_step = round;
    scene->steps = 0;
    scene->large_left = 2;
    require(pthread_barrier_init(&scene->start, NULL, COUNT_OF(workers)) == 0);
    for (size_t i = 0; i < COUNT_OF(workers); i++) {
        workers[i].scene = scene;
        require(pthread_create(&workers[i].thread, NULL, worker_main, &workers[i]) == 0);
    }
    for (size_t i = 0; i < COUNT_OF(workers); i++)
        pthread_join(workers[i].thread, NULL);
    pthread_barrier_destroy(&scene->start);

    // A piece that had come to overlap a mapped one would spoil it.
    for (size_t i = 0; i < scene->count; i++)
        if (scene->pieces[i])
            memset(memory_map(&scene->rig.harness, scene->pieces[i]), 0, PIECE);
    for (size_t i = 0; i < COUNT_OF(workers); i++)
        check_and_release(scene, &workers[i]);
    free_pieces(scene);
}

static void nothing_fails_while_room_is_made(void **state)
{
    (void)state;
    static struct scene scene;
    scene_open(&scene);
    for (size_t round = 0; round < ROUNDS; round++)
        run_round(&scene, round);
    rig_close(&scene.rig);
}

static void an_earlier_failure_with_as_many_bytes_decides_nothing(void **state)
{
    (void)state;
    static struct scene scene;
    scene_open(&scene);
    struct worker worker = {.scene = &scene};
    fill_with_holes(&scene, NEARLY_FULL);
    for (size_t i = 0; i < scene.count; i++)
        memory_map(&scene.rig.harness, scene.pieces[i]);
    assert_result(allocate_large(&worker), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    free_pieces(&scene);
    fill_with_holes(&scene, NEARLY_FULL);
    assert_vk(allocate_large(&worker));
    vkFreeMemory(scene.rig.device, worker.memory[0], NULL);
    free_pieces(&scene);
    rig_close(&scene.rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_earlier_failure_with_as_many_bytes_decides_nothing),
        cmocka_unit_test(nothing_fails_while_room_is_made),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
