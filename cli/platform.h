// Every operating-system call of the tool, beyond those that it shares with the layer. A port implements this
// header. All text is UTF-8, and a function that returns `int` gives 0 or an errno value.
#pragma once

#include <stdio.h>

#include "layer/base/platform.h"

// Prepares the standard streams, and returns the arguments in UTF-8.
char **os_start(int *argc, char **argv);

// Whether it is set, even to nothing.
bool os_has_variable(const char *name);
// For this process, its libraries and its children. NULL removes it.
int os_set_variable(const char *name, const char *value);

// Files

// As fopen, in binary mode.
FILE *os_open_file(const char *path, const char *mode);
// 0 unless it is an ordinary file.
uint64_t os_file_size(FILE *file);
bool os_file_exists(const char *path);
// Makes it absolute, and on Linux follows its links. False unless it exists.
bool os_resolve_path(const char *path, char resolved[PLATFORM_PATH_MAX]);
// Searches for a program as os_child_run would, and resolves its path.
bool os_find_executable(const char *program, char resolved[PLATFORM_PATH_MAX]);

// Whether a file of some size can be made there.
int os_probe_directory(const char *directory);
// Whether the file is likely to be writable. It is left as it is.
int os_probe_output(const char *path);
// Links, pipes and devices, such as /dev/stdout, are written through and not replaced.
bool os_is_written_in_place(const char *path);
// Whether both are, or would become, one ordinary file. NULL is standard output for the first, and standard
// input for the second.
bool os_is_same_file(const char *output, const char *other);

// The variable that says where temporary files go, and where they do go.
extern const char os_temporary_variable[];
const char *os_temporary_parent(void);
// Makes a new directory there, for this user alone.
int os_make_temporary_directory(char path[PLATFORM_PATH_MAX]);
int os_list_directory(const char *path, void (*visit)(void *context, const char *name), void *context);
// With the files in it.
void os_remove_directory(const char *path);

// Libraries

// NULL on failure. The library stays loaded.
void *os_open_library(const char *path);
void (*os_find_function(void *library, const char *name))(void);
// Why one of those two has just failed.
const char *os_library_error(void);

// The screen and keyboard

struct terminal_size {
    size_t columns, rows; // SIZE_MAX where standard output is not a terminal
};

struct terminal_size os_measure_terminal(void);
// False, with nothing done, where standard output is not a terminal.
bool os_clear_terminal(void);
// Waits for the time, and returns false as soon as q is pressed.
bool os_pause(uint32_t milliseconds);

// Processes

#define PROCESS_NAME_MAX 256

struct process {
    uint32_t id;
    uint32_t parent;
    bool own;                    // of this user
    char name[PROCESS_NAME_MAX]; // the kernel's, which on Linux has at most 15 bytes
};

struct process_list {
    struct process *items;
    size_t count;
};

// Those that have not ended, or none if that cannot be found out. The caller frees `items`.
struct process_list os_list_processes(void);
// The first argument of a process, and its executable. Empty if unknown.
void os_process_command(uint32_t id, char command[PLATFORM_PATH_MAX]);
void os_process_executable(uint32_t id, char path[PLATFORM_PATH_MAX]);
bool os_process_exists(uint32_t id);
// Finds the processes that have called platform_server_start, and disturbs none. An id may come twice.
void os_list_servers(void (*visit)(void *context, uint32_t id), void *context);

// The program that `run` starts

// As env and timeout have it, so that these are not mistaken for the program's own statuses.
#define EXIT_LAUNCHER_FAILED 125
#define EXIT_CANNOT_EXECUTE 126
#define EXIT_NOT_FOUND 127

struct child_end {
    uint32_t id;
    int status; // what a shell would report
    int signal; // that killed it, or on Windows the exception; otherwise 0
};

// The program, and the processes that it starts. The launcher adopts those whose parent ends.
struct child {
    bool started;
    struct child_end end;
    struct child_end *adopted_ends;
    size_t adopted_count;
    struct process_list left_running; // when the wait ended
    struct process_list earlier;      // from before the start, and so not the program's
};

// Runs a program so that whoever started the launcher can treat the launcher as that program. Signals are
// passed on until it ends. They stay blocked afterwards, so that results are written whole.
void os_child_run(struct child *child, char **argv);
// Does the same for what it left running. Ctrl-C ends the wait.
void os_child_wait_for_rest(struct child *child);
// Dies of the program's signal, if there was one, and otherwise returns its status.
int os_child_imitate_end(const struct child_end *end);
// The signal that a shell would mean by this exit status, or 0.
int os_signal_in_status(int status);
// Such as "SIGABRT", or NULL.
const char *os_signal_name(int signal);

#ifdef _WIN32

// The registry

// One of the lists in which the Vulkan loader finds manifests.
struct layer_key {
    bool machine; // or the user's, which is the same list for both values of `bits`
    bool implicit;
    unsigned bits;
};

// Until `visit` returns false.
void os_list_registered(struct layer_key key,
                        bool (*visit)(void *context, const char *manifest, bool enabled), void *context);
int os_set_registered(struct layer_key key, const char *manifest, bool registered);
// A path of that directory which the loader can read in any list. False, and `plain` undefined, if it has
// none.
bool os_plain_path(const char *directory, char plain[PLATFORM_PATH_MAX]);
bool os_is_elevated(void);

#endif
