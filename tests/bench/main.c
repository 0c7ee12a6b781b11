// The raw driver, AMD's library and the layer on the same work. run.sh sets up its environment.
#include <stdio.h>
#include <string.h>

#include "tests/bench/parts.h"

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } parts[] = {
        {"speed", bench_speed},     {"scale", bench_scale},        {"threads", bench_threads},
        {"latency", bench_latency}, {"churn", bench_churn_memory}, {"host", bench_host_memory},
    };
    for (size_t i = 0; argc == 2 && i < sizeof parts / sizeof *parts; i++) {
        if (strcmp(argv[1], parts[i].name) == 0) {
            parts[i].run();
            return 0;
        }
    }
    if (argc == 3 && strcmp(argv[1], "trace") == 0) {
        bench_trace(argv[2]);
        return 0;
    }
    fputs("usage: bench_allocation speed | scale | threads | latency | churn | host | trace FILE\n", stderr);
    return 2;
}
