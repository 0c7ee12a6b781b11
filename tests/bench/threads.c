// Two threads on one device, by the wall clock.
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/bench/churn.h"
#include "tests/bench/measure.h"
#include "tests/bench/parts.h"

#define STEPS 1000000
#define BATCH 256 // allocations handed to the other thread at a time

struct team {
    const struct contender *contender;
    uint32_t thread_count;
    bool exchanges;
    pthread_barrier_t barrier;
    _Atomic(uint64_t *) mailboxes[2];
};

struct member {
    struct team *team;
    uint32_t index;
    double start, end;
};

// Each thread frees only what the other allocated.
static void exchange(const struct member *member, const struct churn *churn)
{
    struct team *team = member->team;
    uint64_t *batch = array_of(BATCH, sizeof *batch);
    for (uint32_t done = 0; done + BATCH <= churn->step_count; done += BATCH) {
        for (uint32_t i = 0; i < BATCH; i++)
            batch[i] = contender_allocate(team->contender, churn->steps[done + i].size);
        while (atomic_load(&team->mailboxes[!member->index]))
            sched_yield();
        atomic_store(&team->mailboxes[!member->index], batch);
        while (!(batch = atomic_exchange(&team->mailboxes[member->index], NULL)))
            sched_yield();
        for (uint32_t i = 0; i < BATCH; i++)
            contender_free(team->contender, batch[i]);
    }
    free(batch);
}

static void *work(void *context)
{
    struct member *member = context;
    struct team *team = member->team;
    struct churn churn = churn_start(team->contender, (struct churn_settings){1000, 9}, member->index + 1);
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
    team.contender = contender;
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

static void *run_alone(void *contender)
{
    static const struct team alone = {.thread_count = 1};
    double *time = array_of(1, sizeof *time);
    *time = time_team(contender, &alone);
    return time;
}

// The most that this machine allows: the two threads share nothing at all.
static double time_on_two_devices(const struct contender *contender, const void *settings)
{
    (void)settings;
    struct contender second;
    contender_open(&second, contender->kind, NULL);
    pthread_t thread;
    MUST(pthread_create(&thread, NULL, run_alone, &second));
    double *own = run_alone((void *)contender);
    void *other;
    pthread_join(thread, &other);
    double longest = *own > *(double *)other ? *own : *(double *)other;
    free(own);
    free(other);
    contender_close(&second, NULL);
    return longest / 2;
}

void bench_threads(void)
{
    measure_print_header("ns per free and allocate, over all threads");
    struct medians one = measure_and_print(
        &(struct measure){"one thread", time_team, &(struct team){.thread_count = 1}, true});
    struct medians two = measure_and_print(
        &(struct measure){"two independent threads", time_team, &(struct team){.thread_count = 2}, true});
    measure_and_print(&(struct measure){"two threads, each freeing the other's", time_team,
                                        &(struct team){.thread_count = 2, .exchanges = true}, true});
    struct medians apart =
        measure_and_print(&(struct measure){"two threads on two devices", time_on_two_devices, NULL, true});
    printf("\nTwo independent threads have %.2f times the layer's one-thread throughput, and on two devices "
           "%.2f times.\n",
           one.of[LAYER] / two.of[LAYER], one.of[LAYER] / apart.of[LAYER]);
}
