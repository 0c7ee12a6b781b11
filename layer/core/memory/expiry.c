#include "layer/core/memory/expiry.h"

#include <string.h>

#include "allocator/retention.h"
#include "layer/base/log.h"

#define TICK_MILLISECONDS 1000
#define EXIT_WAIT_MILLISECONDS 1000

static atomic_bool exiting;
static atomic_uint ticks_running;

// The exit handlers that follow take the driver apart. A tick may be stuck behind the exiting thread's locks.
static void stop_ticks_at_exit(void)
{
    if (atomic_exchange(&exiting, true))
        return;
    uint64_t deadline = platform_milliseconds() + EXIT_WAIT_MILLISECONDS;
    for (uint32_t rounds = 0; ticks_running > 0 && platform_milliseconds() < deadline;)
        lock_back_off(&rounds);
}

static uint32_t tick(void *allocator)
{
    ticks_running++;
    if (!exiting)
        allocator_release_expired_blocks(allocator);
    ticks_running--;
    return TICK_MILLISECONDS;
}

static void start_locked(struct expiry *expiry)
{
    static atomic_flag exit_handled = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&exit_handled) && platform_on_exit(stop_ticks_at_exit) != 0)
        atomic_flag_clear(&exit_handled);
    expiry->process_id = platform_process_id();
    int error = platform_timer_start(tick, expiry->allocator, &expiry->timer);
    if (error)
        log_message(LOG_INFO, "few empty blocks will be kept: cannot start a thread: %s", strerror(error));
    allocator_set_timer(expiry->allocator, error ? TIMER_NEVER : TIMER_RUNS);
}

void expiry_note_block(struct expiry *expiry, uint64_t size)
{
    uint64_t before = atomic_fetch_add(&expiry->bytes_seen, size);
    if (before > RETENTION_BYTES || before + size <= RETENTION_BYTES)
        return;
    lock_acquire(&expiry->lock);
    if (expiry->allocator->timer == TIMER_NOT_NEEDED_YET)
        start_locked(expiry);
    lock_release(&expiry->lock);
}

void expiry_stop(struct expiry *expiry)
{
    lock_acquire(&expiry->lock);
    allocator_set_timer(expiry->allocator, TIMER_NEVER);
    // The child of a fork has the timer's files, but not its thread.
    if (expiry->timer)
        (expiry->process_id == platform_process_id() ? platform_worker_stop
                                                     : platform_worker_abandon)(expiry->timer);
    expiry->timer = NULL;
    lock_release(&expiry->lock);
}
