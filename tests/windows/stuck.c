// A library whose thread holds a lock when the process ends, as a thread of the layer's or a game's may.
#include <errno.h>
#include <string.h>
#include <windows.h>

#include "allocator/base/lock.h"
#include "layer/base/platform.h"
#include "layer/core/memory/marks.h"

static struct lock lock;
static struct range range;
static struct platform_worker *timer;

static uint32_t hold_lock(void *taken)
{
    lock_acquire(&lock);
    marks_lock(&range);
    SetEvent(taken);
    Sleep(INFINITE);
    return 0;
}

static void say(const char *line)
{
    platform_write_diagnostic(line, strlen(line));
}

static void work(void)
{
    say("worked\n");
}

static void take_lock(void)
{
    lock_acquire(&lock);
}

static void take_marks(void)
{
    marks_lock(&range);
}

static void handle_exit(void)
{
    platform_worker_stop(timer);
    say("stopped\n");
    platform_run_bounded(work, INFINITE);
    if (platform_run_bounded(take_lock, INFINITE) == EDEADLK &&
        platform_run_bounded(take_marks, INFINITE) == EDEADLK)
        say("gave up\n");
    take_lock();
    say("took a lock that is held\n");
}

__declspec(dllexport) void start(void);

void start(void)
{
    HANDLE taken = CreateEventW(NULL, FALSE, FALSE, NULL);
    if (platform_timer_start(hold_lock, taken, &timer) == 0 && platform_on_exit(handle_exit) == 0)
        WaitForSingleObject(taken, INFINITE);
}
