// Two threads on one device, by the wall clock.
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/bench/churn.h"
#include "tests/bench/measure.h"
#include "tests/bench/parts.h"

#define STEPS 500000
#define BATCH 256 // allocations handed to the other thread at a time

struct team {
    const struct contender *contenders[2];
    uint32_t thread_count;
    uint32_t first_processor;
    bool exchanges;
    pthread_barrier_t barrier;
    _Atomic(uint64_t *) mailboxes[2];
};

struct member {
    struct team *team;
    uint32_t index;
    double start, end;
};

// The nth of those allowed. Left alone, the scheduler sometimes runs two new threads on one for a long time.
static void pin_to_processor(uint32_t nth)
{
    cpu_set_t processors;
    sched_getaffinity(0, sizeof processors, &processors);
    for (size_t i = 0, seen = 0; i < CPU_SETSIZE; i++)
        if (CPU_ISSET(i, &processors) && seen++ != nth)
            CPU_CLR(i, &processors);
    if (sched_setaffinity(0, sizeof processors, &processors) != 0)
        give_up("getting two processors", 0);
}

// Each thread frees only what the other allocated.
static void exchange(const struct member *member, const struct churn *churn)
{
    struct team *team = member->team;
    uint64_t *batch = array_of(BATCH, sizeof *batch);
    for (uint32_t done = 0; done + BATCH <= churn->step_count; done += BATCH) {
        for (uint32_t i = 0; i < BATCH; i++)
            batch[i] = contender_allocate(churn->contender, churn->steps[done + i].size);
        while (atomic_load(&team->mailboxes[!member->index]))
            sched_yield();
        atomic_store(&team->mailboxes[!member->index], batch);
        while (!(batch = atomic_exchange(&team->mailboxes[member->index], NULL)))
            sched_yield();
        for (uint32_t i = 0; i < BATCH; i++)
            contender_free(churn->contender, batch[i]);
    }
    free(batch);
}

static void *work(void *context)
{
    struct member *member = context;
    struct team *team = member->team;
    pin_to_processor(team->first_processor + member->index);
    struct churn churn = churn_start(team->contenders[member->index],
                                     (struct churn_settings){.live_count = 1000, .size_doublings = 9}, 1);
    // The first lap is the warm-up.
    for (uint32_t lap = 0; lap < 2; lap++) {
        churn_draw(&churn, lap ? STEPS : STEPS / 4);
        pthread_barrier_wait(&team->barrier);
        member->start = wall_time() / churn.step_count;
        if (team->exchanges)
            exchange(member, &churn);
        else
            churn_run(&churn);
        member->end = wall_time() / churn.step_count;
    }
    pthread_barrier_wait(&team->barrier);
    churn_finish(&churn);
    return NULL;
}

static double time_team(const struct contender *contender, const void *settings)
{
    struct team team = *(const struct team *)settings;
    team.contenders[0] = contender;
    if (!team.contenders[1])
        team.contenders[1] = contender;
    pthread_barrier_init(&team.barrier, NULL, team.thread_count);
    struct member members[2] = {{.team = &team}, {.team = &team, .index = 1}};
    pthread_t threads[2];
    for (uint32_t i = 0; i < team.thread_count; i++)
        MUST(pthread_create(&threads[i], NULL, work, &members[i]));
    double longest = 0;
    for (uint32_t i = 0; i < team.thread_count; i++) {
        pthread_join(threads[i], NULL);
        if (members[i].end - members[i].start > longest)
            longest = members[i].end - members[i].start;
    }
    pthread_barrier_destroy(&team.barrier);
    return longest / team.thread_count;
}

// The work of both threads, one after the other: the two processors need not be equally fast.
static double time_in_turn(const struct contender *contender, const void *settings)
{
    (void)settings;
    double first = time_team(contender, &(struct team){.thread_count = 1});
    struct contender fresh;
    contender_open_with(&fresh, contender->kind, contender->options);
    double second = time_team(&fresh, &(struct team){.thread_count = 1, .first_processor = 1});
    contender_close(&fresh, NULL);
    return (first + second) / 2;
}

// The most that this machine allows: the two threads share nothing at all.
static double time_on_two_devices(const struct contender *contender, const void *settings)
{
    struct contender second;
    contender_open_with(&second, contender->kind, contender->options);
    struct team team = *(const struct team *)settings;
    team.contenders[1] = &second;
    double time = time_team(contender, &team);
    contender_close(&second, NULL);
    return time;
}

void bench_threads(void)
{
    measure_print_header("ns per free and allocate, over all threads");
    struct medians one =
        measure_and_print(&(struct measure){"one thread", time_in_turn, .skips_driver = true});
    struct medians two = measure_and_print(&(struct measure){
        "two independent threads", time_team, &(struct team){.thread_count = 2}, .skips_driver = true});
    measure_and_print(&(struct measure){"two threads, each freeing the other's", time_team,
                                        &(struct team){.thread_count = 2, .exchanges = true},
                                        .skips_driver = true});
    struct medians apart =
        measure_and_print(&(struct measure){"two threads on two devices", time_on_two_devices,
                                            &(struct team){.thread_count = 2}, .skips_driver = true});
    printf("\nTwo independent threads have %.2f times the layer's one-thread throughput, and on two devices "
           "%.2f times.\n",
           one.of[LAYER] / two.of[LAYER], one.of[LAYER] / apart.of[LAYER]);
}
