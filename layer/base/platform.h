// Every operating-system call of the layer. A port implements this header. All text is UTF-8.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PLATFORM_PATH_MAX 4096

#ifdef _WIN32
#define PLATFORM_IS_WINDOWS true
#define PLATFORM_SEPARATOR "\\"
#define PLATFORM_HOME_VARIABLE "USERPROFILE"
#define PLATFORM_NULL_DEVICE "nul"
#else
#define PLATFORM_IS_WINDOWS false
#define PLATFORM_SEPARATOR "/"
#define PLATFORM_HOME_VARIABLE "HOME"
#define PLATFORM_NULL_DEVICE "/dev/null"
#endif

// NULL when unset or empty, and in a Linux process with raised privileges.
const char *platform_environment(const char *name);
// "NAME=VALUE", or NULL after the last.
const char *platform_environment_entry(size_t index);

// The process's first argument.
const char *platform_command(void);
bool platform_executable_path(char *path, size_t capacity);
// The last part of that path, somewhere in `buffer`, or "unknown".
const char *platform_executable_name(char *buffer, size_t capacity);
// The last part of the name that the program was started by. Under Wine it is that of the Windows program.
const char *platform_invocation_name(void);
uint32_t platform_process_id(void);
// Whether the function is in this library, or in one of the same file name from another directory.
bool platform_is_in_a_copy_of_this_library(void (*function)(void));

// Exit handlers and the state of the process must outlive the loader's closing of this library.
void platform_stay_loaded(void);

// An executable or a shared library in this process.
struct platform_module {
    uintptr_t base; // an address minus this is the one that the file's debug information has
    bool is_program;
    char build_id[129]; // in hex, or empty
    char path[PLATFORM_PATH_MAX];
};

// False for an address that is in none. Hold no lock, since it waits for the system's loader.
bool platform_find_module(uintptr_t address, struct platform_module *module);
// May load a library. Call it before the first capture.
void platform_prepare_stacks(void);
// The calling thread's return addresses, innermost first. Returns how many.
size_t platform_capture_stack(void **addresses, size_t capacity);

// Monotonic, and cheap rather than precise.
uint64_t platform_milliseconds(void);
// Exact, and so dearer.
uint64_t platform_microseconds(void);

// False unless both exist.
bool platform_same_file(const char *path, const char *other);
// One form for all the spellings of a path that the system takes for the same. On Windows it is in lower
// case, with forward slashes.
void platform_fold_path(const char *path, char folded[PLATFORM_PATH_MAX]);
// The settings file that Vulkan Configurator has named in Windows's registry. False if there is none.
bool platform_registered_layer_settings(char path[PLATFORM_PATH_MAX]);

// As strerror, which on Windows lacks some of the values that these functions return.
const char *platform_error_text(int error);
void platform_write_diagnostic(const char *text, size_t length);

// The functions below return 0 or an errno value.

// Reads a whole file into memory that the caller frees. EFBIG if it has more than `limit` bytes.
int platform_read_file(const char *path, size_t limit, char **bytes, size_t *length);

// Readers see the old contents or the new, never a part.
int platform_replace_file(const char *path, const char *bytes, size_t length);

// Makes a file of `size` zeros, or fails with EEXIST. Unless that is 0, it is mapped at `*memory`, and what
// is stored there reaches the file even if the process is killed.
int platform_create_file(const char *path, size_t size, void **memory);
void platform_unmap_file(void *memory, size_t size);
void platform_remove_file(const char *path);

// The copy has the same access and inheritance. ENOTSUP on a system that has no such handles.
int platform_duplicate_nt_handle(void *handle, void **copy);
void platform_close_nt_handle(void *handle);

// Puts the working directory before a relative path.
int platform_absolute_path(const char *path, char *absolute, size_t capacity);

// Has a function called when the process exits, as early as the system allows, and perhaps more than once.
int platform_on_exit(void (*handler)(void));

// For an exit handler: runs a function on another thread and waits for it. After ETIMEDOUT it is left
// running. If Windows has killed the other threads already, it runs on this one, and EDEADLK says that it was
// given up at a lock that one of them held.
int platform_run_bounded(void (*function)(void), uint32_t milliseconds);

// Has a function called in the child of every later fork.
int platform_on_fork(void (*in_child)(void));

// A background thread that takes no signals.
struct platform_worker;

// Calls `tick` at once, and again after as many milliseconds as it returns.
int platform_timer_start(uint32_t (*tick)(void *context), void *context, struct platform_worker **worker);

// Serves a local endpoint, named after the process, that only the same user can reach. A client sends one
// line and reads until the end. `answer` returns a reply that the server frees, or NULL for none.
int platform_server_start(char *(*answer)(const char *request, size_t *length),
                          struct platform_worker **worker);

// Waits for a running callback, so hold no lock that it takes.
void platform_worker_stop(struct platform_worker *worker);
// For the child of a fork, which has the worker's files but not its thread.
void platform_worker_abandon(struct platform_worker *worker);

// Asks the server of another process. The caller frees the reply, which is NUL-terminated.
// ECONNREFUSED if it has none; EACCES if it is another user's.
int platform_server_ask(uint32_t process_id, const char *request, char **reply, size_t *length);
