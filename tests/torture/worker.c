// How a worker fails. cmocka cannot be used off the main thread.
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/torture/torture.h"

void worker_fail(const struct worker *worker, const char *format, ...)
{
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    const struct torture_options *options = &worker->torture->options;
    fprintf(stderr,
            "torture --seed %" PRIu64 " --threads %u: round %u, thread %u, operation %" PRIu64 " (%s): %s\n",
            options->seed, options->threads, worker->torture->round, worker->index, worker->step,
            worker->operation, cause);
    fflush(stdout);
    abort();
}

void worker_require_success(const struct worker *worker, VkResult result, const char *call)
{
    if (result != VK_SUCCESS)
        worker_fail(worker, "%s returned VkResult %d", call, result);
}

void *worker_calloc(const struct worker *worker, size_t size)
{
    void *bytes = calloc(1, size);
    if (!bytes)
        worker_fail(worker, "out of memory for the model");
    return bytes;
}
