// A Windows program that knows nothing of the layer, and does what its arguments say, in order.
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <wchar.h>
#include <windows.h>

#include "tests/support/resources.h"

#define MAX_ALLOCATIONS 10000

static struct harness harness;
static VkDeviceMemory allocations[MAX_ALLOCATIONS];
static size_t allocation_count;
static PROCESS_INFORMATION started;

static UINT number(const wchar_t *text)
{
    return (UINT)wcstoul(text, NULL, 0);
}

static void open_device(wchar_t **arguments)
{
    (void)arguments;
    harness_open(&harness, &(struct harness_options){.layer = LAYER_BY_SWITCHES});
}

static void close_device(wchar_t **arguments)
{
    (void)arguments;
    harness_close(&harness);
}

// Failures are left for the statistics to count.
static void allocate_many(wchar_t **arguments)
{
    for (UINT i = number(arguments[0]); i > 0; i--)
        allocation_count += memory_try_allocate(&harness, number(arguments[1]), 0, NULL,
                                                &allocations[allocation_count]) == VK_SUCCESS;
}

static void free_many(wchar_t **arguments)
{
    for (UINT i = number(arguments[0]); i > 0; i--)
        vkFreeMemory(harness.device, allocations[--allocation_count], NULL);
}

// With Vulkan called from here, so that a call stack begins in this function.
static void make_buffer(wchar_t **arguments)
{
    const VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                     .size = number(arguments[0]),
                                     .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(harness.device, &info, NULL, &buffer));
    assert_vk(vkBindBufferMemory(harness.device, buffer, memory_allocate(&harness, info.size, 0), 0));
}

static void print_heap_size(wchar_t **arguments)
{
    (void)arguments;
    printf("%" PRIu64 "\n", harness.memory.memoryHeaps[0].size);
}

// Prints the process id, and waits for a line.
static void wait_for_test(wchar_t **arguments)
{
    (void)arguments;
    printf("%lu\n", GetCurrentProcessId());
    fflush(stdout);
    for (int c = 0; c != '\n' && c != EOF;)
        c = getchar();
}

static void print_arguments(wchar_t **arguments)
{
    for (; *arguments; arguments++) {
        char text[1024];
        require(WideCharToMultiByte(CP_UTF8, 0, *arguments, -1, text, sizeof text, NULL, NULL));
        puts(text);
    }
    exit(EXIT_SUCCESS);
}

// Takes a whole command line, and does not wait.
static void start_program(wchar_t **arguments)
{
    require(CreateProcessW(NULL, arguments[0], NULL, NULL, TRUE, 0, NULL, NULL,
                           &(STARTUPINFOW){.cb = sizeof(STARTUPINFOW)}, &started));
}

static void join_program(wchar_t **arguments)
{
    (void)arguments;
    DWORD status;
    WaitForSingleObject(started.hProcess, INFINITE);
    require(GetExitCodeProcess(started.hProcess, &status) && status == 0);
}

static void set_variable(wchar_t **arguments)
{
    require(SetEnvironmentVariableW(arguments[0], arguments[1]));
}

static void load_library(wchar_t **arguments)
{
    FARPROC start = GetProcAddress(LoadLibraryW(arguments[0]), "start");
    require(start);
    start();
}

static void exit_through_c(wchar_t **arguments)
{
    exit((int)number(arguments[0]));
}

static void exit_process(wchar_t **arguments)
{
    ExitProcess(number(arguments[0]));
}

static void terminate(wchar_t **arguments)
{
    TerminateProcess(GetCurrentProcess(), number(arguments[0]));
}

static const struct {
    const wchar_t *name;
    int argument_count;
    void (*run)(wchar_t **arguments);
} steps[] = {
    {L"open", 0, open_device},    {L"close", 0, close_device},   {L"allocate", 2, allocate_many},
    {L"free", 1, free_many},      {L"buffer", 1, make_buffer},   {L"heap", 0, print_heap_size},
    {L"wait", 0, wait_for_test},  {L"echo", 0, print_arguments}, {L"start", 1, start_program},
    {L"load", 1, load_library},   {L"exit", 1, exit_through_c},  {L"exit-process", 1, exit_process},
    {L"terminate", 1, terminate}, {L"join", 0, join_program},    {L"setenv", 2, set_variable},
};

int wmain(int argc, wchar_t **argv);

int wmain(int argc, wchar_t **argv)
{
    _setmode(_fileno(stdout), _O_BINARY);
    for (int i = 1; i < argc;) {
        size_t step = 0;
        while (step < COUNT_OF(steps) && wcscmp(steps[step].name, argv[i]) != 0)
            step++;
        require(step < COUNT_OF(steps) && i + steps[step].argument_count < argc);
        steps[step].run(argv + i + 1);
        i += 1 + steps[step].argument_count;
    }
    return EXIT_SUCCESS;
}
