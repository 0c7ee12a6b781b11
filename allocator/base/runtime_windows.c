#include "allocator/base/runtime.h"

#include <malloc.h>
#include <stdalign.h>
#include <string.h>
#include <windows.h>

// In units of 100 ns. A negative time is relative.
#define SLEEP_TIME (-500)

void *runtime_allocate(size_t size)
{
    return _aligned_malloc(size, alignof(max_align_t));
}

void *runtime_allocate_aligned(size_t alignment, size_t size)
{
    return _aligned_malloc(size, alignment);
}

void *runtime_allocate_zeroed(size_t size)
{
    void *memory = runtime_allocate(size);
    return memory ? memset(memory, 0, size) : NULL;
}

void runtime_free(void *memory)
{
    _aligned_free(memory);
}

void runtime_yield(void)
{
    SwitchToThread();
}

// Sleep(1) can take 16 ms, which is a whole frame. It serves before Windows 10 1803, which has nothing finer.
void runtime_sleep_briefly(void)
{
    HANDLE timer =
        CreateWaitableTimerExW(NULL, NULL, CREATE_WAITABLE_TIMER_HIGH_RESOLUTION, TIMER_ALL_ACCESS);
    if (timer && SetWaitableTimer(timer, &(LARGE_INTEGER){.QuadPart = SLEEP_TIME}, 0, NULL, NULL, FALSE))
        WaitForSingleObject(timer, INFINITE);
    else
        Sleep(1);
    if (timer)
        CloseHandle(timer);
}
