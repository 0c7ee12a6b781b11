// Each prints one table.
#pragma once

void bench_speed(void);
void bench_scale(void);
void bench_threads(void);
void bench_latency(void);
void bench_churn_memory(void);
void bench_host_memory(void);
void bench_trace(const char *path);
