// cmocka, with assertions for Vulkan and skips that give their reason. Call them on the main thread only.
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <vulkan/vulkan_core.h>

#define KIB ((VkDeviceSize)1 << 10)
#define MIB ((VkDeviceSize)1 << 20)
#define GIB ((VkDeviceSize)1 << 30)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

// Unlike cmocka's assertions, this is known to the static analyser not to return.
#define require(condition) ((condition) ? (void)0 : check_fail(__FILE__, __LINE__, "%s", #condition))
#define assert_result(call, expected) check_result(call, expected, #call, __FILE__, __LINE__)
#define assert_vk(call) check_result(call, VK_SUCCESS, #call, __FILE__, __LINE__)
#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)

// Ends the running test as skipped. ctest repeats the reason in its summary.
#define skip_because(...) check_skip(__func__, __VA_ARGS__)
#ifdef _WIN32
#define skip_on_windows(reason) skip_because(reason)
#else
#define skip_on_windows(reason) ((void)0)
#endif
#define skip_sparse_in_wine32()                                                                              \
    (sizeof(void *) == 4 ? skip_on_windows("lavapipe cannot bind sparsely the memory of 32-bit Wine")        \
                         : (void)0)

__attribute__((format(printf, 3, 4))) _Noreturn void check_fail(const char *file, int line,
                                                                const char *format, ...);
__attribute__((format(printf, 2, 3))) _Noreturn void check_skip(const char *test, const char *format, ...);
// For a part of a test that goes on.
void check_log_skip(const char *test, const char *reason);
void check_result(VkResult result, VkResult expected, const char *call, const char *file, int line);
void check_contains(const char *text, const char *part, const char *file, int line);
