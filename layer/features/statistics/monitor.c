#include "layer/features/statistics/monitor.h"

#include <string.h>

#include "layer/base/log.h"
#include "layer/features/statistics/process.h"
#include "layer/features/statistics/protocol.h"

static struct {
    struct lock lock;
    uint32_t users;
    struct platform_worker *server;
} monitor;

static char *answer(const char *request, size_t *length)
{
    static const char *const requests[] = {[MAP_NONE] = MONITOR_REQUEST_FIGURES,
                                           [MAP_NOW] = MONITOR_REQUEST_NOW,
                                           [MAP_PEAK] = MONITOR_REQUEST_PEAK};
    for (size_t map = 0; map < sizeof requests / sizeof *requests; map++)
        if (strcmp(request, requests[map]) == 0)
            return process_dump(NULL, (enum summary_map)map, length);
    return NULL;
}

// For the child of a fork.
static void monitor_forget(void)
{
    if (monitor.server)
        platform_worker_abandon(monitor.server);
    memset(&monitor, 0, sizeof monitor);
}

void monitor_retain(void)
{
    static atomic_flag fork_handled = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&fork_handled) && platform_on_fork(monitor_forget) != 0)
        atomic_flag_clear(&fork_handled);
    lock_acquire(&monitor.lock);
    monitor.users++;
    int error = monitor.server ? 0 : platform_server_start(answer, &monitor.server);
    lock_release(&monitor.lock);
    if (error)
        log_message(LOG_WARNING, "monitor: top and dump will not reach this process: %s", strerror(error));
}

void monitor_release(void)
{
    lock_acquire(&monitor.lock);
    struct platform_worker *server = monitor.server;
    if (--monitor.users == 0 && server) {
        monitor.server = NULL;
        platform_worker_stop(server);
    }
    lock_release(&monitor.lock);
}
