#include "layer/base/platform_windows.h"

#include <errno.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "allocator/base/bits.h"
#include "allocator/base/lock.h"
#include "layer/base/path.h"

#define LONG_PREFIX L"\\\\?\\"
#define LONG_NETWORK_PREFIX L"\\\\?\\UNC"
#define DEVICE_PREFIX L"\\\\.\\"
// The longest path that needs no prefix, even as a directory.
#define SHORT_PATH_MAX (MAX_PATH - 13)
#define VARIABLE_NAME_MAX 256
#define DIAGNOSTIC_MAX 4096
// For one call of ReadFile or WriteFile.
#define TRANSFER_MAX (16 * MIB)
// A virus scanner or an editor often holds a new file for a moment.
#define REPLACE_TRIES 10
#define REPLACE_PAUSE_MS 10

#define REQUEST_MAX 64
#define PIPE_BUFFER_BYTES 65536
// A client that stalls for this long is dropped, so that it cannot keep others out.
#define SERVER_TIMEOUT_MS 2000
// Long enough for the dump of millions of allocations.
#define CLIENT_TIMEOUT_MS 20000
#define REPLY_FIRST_CAPACITY 65536

int windows_errno(void)
{
    switch (GetLastError()) {
    case ERROR_FILE_NOT_FOUND:
    case ERROR_PATH_NOT_FOUND:
    case ERROR_INVALID_DRIVE:
    case ERROR_INVALID_NAME:
    case ERROR_BAD_PATHNAME:
    case ERROR_BAD_NETPATH:
    case ERROR_BAD_NET_NAME:
    case ERROR_NOT_READY:
        return ENOENT;
    case ERROR_DIRECTORY:
        return ENOTDIR;
    case ERROR_ACCESS_DENIED:
    case ERROR_ELEVATION_REQUIRED:
        return EACCES;
    case ERROR_SHARING_VIOLATION:
    case ERROR_LOCK_VIOLATION:
    case ERROR_USER_MAPPED_FILE:
        return EBUSY;
    case ERROR_FILE_EXISTS:
    case ERROR_ALREADY_EXISTS:
        return EEXIST;
    case ERROR_NOT_ENOUGH_MEMORY:
    case ERROR_OUTOFMEMORY:
    case ERROR_COMMITMENT_LIMIT:
        return ENOMEM;
    case ERROR_DISK_FULL:
    case ERROR_HANDLE_DISK_FULL:
        return ENOSPC;
    case ERROR_WRITE_PROTECT:
        return EROFS;
    case ERROR_FILENAME_EXCED_RANGE:
    case ERROR_INSUFFICIENT_BUFFER:
        return ENAMETOOLONG;
    case ERROR_BROKEN_PIPE:
    case ERROR_NO_DATA:
    case ERROR_PIPE_NOT_CONNECTED:
        return EPIPE;
    case ERROR_SEM_TIMEOUT:
    case ERROR_OPERATION_ABORTED:
        return ETIMEDOUT;
    case ERROR_BAD_EXE_FORMAT:
    case ERROR_EXE_MACHINE_TYPE_MISMATCH:
        return ENOEXEC;
    default:
        return EIO;
    }
}

const char *platform_error_text(int error)
{
    // Microsoft's strerror knows none of the values that came with sockets.
    switch (error) {
    case ETIMEDOUT:
        return "Connection timed out";
    case ECONNRESET:
        return "Connection reset by peer";
    case EBADMSG:
        return "Bad message";
    default:
        return strerror(error);
    }
}

void windows_close(HANDLE handle)
{
    DWORD error = GetLastError();
    if (handle)
        CloseHandle(handle);
    SetLastError(error);
}

int platform_duplicate_nt_handle(void *handle, void **copy)
{
    HANDLE self = GetCurrentProcess();
    DWORD flags;
    BOOL is_inherited = GetHandleInformation(handle, &flags) && flags & HANDLE_FLAG_INHERIT;
    return DuplicateHandle(self, handle, self, copy, 0, is_inherited, DUPLICATE_SAME_ACCESS)
               ? 0
               : windows_errno();
}

void platform_close_nt_handle(void *handle)
{
    windows_close(handle);
}

// Text

bool windows_widen(const char *text, wchar_t *wide, size_t capacity)
{
    bool fits = MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, (int)capacity) > 0;
    if (!fits)
        *wide = L'\0';
    return fits;
}

bool windows_narrow(const wchar_t *wide, char *text, size_t capacity)
{
    bool fits = WideCharToMultiByte(CP_UTF8, 0, wide, -1, text, (int)capacity, NULL, NULL) > 0;
    if (!fits)
        *text = '\0';
    return fits;
}

static bool starts_with(const wchar_t *text, const wchar_t *start)
{
    return wcsncmp(text, start, wcslen(start)) == 0;
}

bool windows_widen_path(const char *path, wchar_t wide[WIDE_PATH_MAX])
{
    wchar_t given[WIDE_PATH_MAX];
    DWORD room = WIDE_PATH_MAX - (DWORD)wcslen(LONG_NETWORK_PREFIX);
    DWORD length =
        windows_widen(path, given, WIDE_PATH_MAX) ? GetFullPathNameW(given, room, wide, NULL) : room;
    if (length == 0 || length >= room) {
        SetLastError(length ? ERROR_FILENAME_EXCED_RANGE : ERROR_INVALID_NAME);
        return false;
    }
    if (length <= SHORT_PATH_MAX || starts_with(wide, LONG_PREFIX) || starts_with(wide, DEVICE_PREFIX))
        return true;
    bool on_network = starts_with(wide, L"\\\\");
    const wchar_t *prefix = on_network ? LONG_NETWORK_PREFIX : LONG_PREFIX;
    wmemmove(wide + wcslen(prefix), wide + on_network, length + 1 - on_network);
    wmemcpy(wide, prefix, wcslen(prefix));
    return true;
}

bool windows_narrow_path(const wchar_t *wide, char *path, size_t capacity)
{
    if (starts_with(wide, LONG_NETWORK_PREFIX L"\\")) {
        *path = '\\';
        return windows_narrow(wide + wcslen(LONG_NETWORK_PREFIX), path + 1, capacity - 1);
    }
    bool has_drive = starts_with(wide, LONG_PREFIX) && wcschr(wide, L':') == wide + wcslen(LONG_PREFIX) + 1;
    return windows_narrow(wide + (has_drive ? wcslen(LONG_PREFIX) : 0), path, capacity);
}

void platform_fold_path(const char *path, char folded[PLATFORM_PATH_MAX])
{
    // File systems compare in upper case, and patterns are easier to write in lower.
    wchar_t wide[WIDE_PATH_MAX];
    windows_widen(path, wide, WIDE_PATH_MAX);
    LCMapStringW(LOCALE_INVARIANT, LCMAP_UPPERCASE, wide, -1, wide, WIDE_PATH_MAX);
    LCMapStringW(LOCALE_INVARIANT, LCMAP_LOWERCASE, wide, -1, wide, WIDE_PATH_MAX);
    windows_narrow(wide, folded, PLATFORM_PATH_MAX);
    for (char *c = folded; (c = strchr(c, '\\'));)
        *c = '/';
}

// Callers keep what the environment and the command line give them, so each distinct text is kept for good.
static const char *keep_as_utf8(const wchar_t *wide)
{
    struct kept {
        struct kept *next;
        char text[];
    };
    static _Atomic(struct kept *) all;

    size_t size = (size_t)WideCharToMultiByte(CP_UTF8, 0, wide, -1, NULL, 0, NULL, NULL);
    struct kept *made = malloc(sizeof *made + size + 1);
    if (!made)
        return NULL;
    windows_narrow(wide, made->text, size + 1);
    made->next = all;
    for (const struct kept *kept = made->next; kept; kept = kept->next) {
        if (strcmp(kept->text, made->text) == 0) {
            free(made);
            return kept->text;
        }
    }
    while (!atomic_compare_exchange_weak(&all, &made->next, made))
        continue;
    return made->text;
}

// The process

// An elevated process is the same user's, so it has no less claim to that user's settings.
const char *platform_environment(const char *name)
{
    wchar_t wide_name[VARIABLE_NAME_MAX];
    DWORD size =
        windows_widen(name, wide_name, VARIABLE_NAME_MAX) ? GetEnvironmentVariableW(wide_name, NULL, 0) : 0;
    wchar_t *value = size > 1 ? calloc(size, sizeof *value) : NULL;
    DWORD length = value ? GetEnvironmentVariableW(wide_name, value, size) : 0;
    const char *kept = length > 0 && length < size ? keep_as_utf8(value) : NULL;
    free(value);
    return kept;
}

const char *platform_environment_entry(size_t index)
{
    wchar_t *block = GetEnvironmentStringsW(), *entry = block;
    if (!block)
        return NULL;
    for (; *entry && index > 0; index--)
        entry += wcslen(entry) + 1;
    // Names have no case here, and ours are known in capitals.
    for (wchar_t *c = entry; *c && *c != L'='; c++)
        if (*c >= L'a' && *c <= L'z')
            *c = (wchar_t)(*c - L'a' + L'A');
    const char *kept = *entry ? keep_as_utf8(entry) : NULL;
    FreeEnvironmentStringsW(block);
    return kept;
}

static bool module_path(HMODULE module, char *path, size_t capacity)
{
    wchar_t wide[WIDE_PATH_MAX];
    DWORD length = GetModuleFileNameW(module, wide, WIDE_PATH_MAX);
    return length > 0 && length < WIDE_PATH_MAX && windows_narrow_path(wide, path, capacity);
}

// A parent may give any command line at all, so the executable stands for its first argument.
const char *platform_command(void)
{
    wchar_t wide[WIDE_PATH_MAX] = L"";
    GetModuleFileNameW(NULL, wide, WIDE_PATH_MAX - 1);
    const char *kept = keep_as_utf8(wide);
    return kept ? kept : "";
}

bool platform_executable_path(char *path, size_t capacity)
{
    return module_path(NULL, path, capacity);
}

const char *platform_executable_name(char *buffer, size_t capacity)
{
    return platform_executable_path(buffer, capacity) ? path_last_part(buffer) : "unknown";
}

const char *platform_invocation_name(void)
{
    return path_last_part(platform_command());
}

uint32_t platform_process_id(void)
{
    return GetCurrentProcessId();
}

static HMODULE module_at(uintptr_t address, DWORD flags)
{
    HMODULE module = NULL;
    GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | flags, (const wchar_t *)address, &module);
    return module;
}

static const char *library_name(uintptr_t address, char path[PLATFORM_PATH_MAX])
{
    HMODULE module = module_at(address, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT);
    return module && module_path(module, path, PLATFORM_PATH_MAX) ? path_last_part(path) : NULL;
}

bool platform_is_in_a_copy_of_this_library(void (*function)(void))
{
    char own_path[PLATFORM_PATH_MAX], other_path[PLATFORM_PATH_MAX];
    const char *own = library_name((uintptr_t)library_name, own_path);
    const char *other = library_name((uintptr_t)function, other_path);
    return own && other && _stricmp(own, other) == 0;
}

PSID windows_user_of(HANDLE process, struct windows_user *storage)
{
    HANDLE token = NULL;
    DWORD size;
    bool known = OpenProcessToken(process, TOKEN_QUERY, &token) &&
                 GetTokenInformation(token, TokenUser, storage, sizeof *storage, &size);
    windows_close(token);
    return known ? storage->token.User.Sid : NULL;
}

// By the Vulkan loader's measure.
bool windows_is_elevated(void)
{
    struct windows_user label; // which has the same layout
    HANDLE token = NULL;
    DWORD size;
    bool known = OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &token) &&
                 GetTokenInformation(token, TokenIntegrityLevel, &label, sizeof label, &size);
    windows_close(token);
    return known && *GetSidSubAuthority(label.token.User.Sid, 0) >= SECURITY_MANDATORY_HIGH_RID;
}

uint64_t platform_microseconds(void)
{
    LARGE_INTEGER now, frequency;
    QueryPerformanceCounter(&now);
    QueryPerformanceFrequency(&frequency);
    return (uint64_t)(now.QuadPart / frequency.QuadPart * 1000000 +
                      now.QuadPart % frequency.QuadPart * 1000000 / frequency.QuadPart);
}

// GetTickCount64 moves in steps of 16 ms, which is longer than some of what is timed.
uint64_t platform_milliseconds(void)
{
    return platform_microseconds() / 1000;
}

// Call stacks

bool platform_find_module(uintptr_t address, struct platform_module *module)
{
    HMODULE handle = module_at(address, 0);
    if (!handle)
        return false;
    module->base = (uintptr_t)handle;
    module->is_program = handle == GetModuleHandleW(NULL);
    const IMAGE_NT_HEADERS *headers =
        (const void *)(module->base + (size_t)((const IMAGE_DOS_HEADER *)handle)->e_lfanew);
    snprintf(module->build_id, sizeof module->build_id, WINDOWS_BUILD_ID_FORMAT,
             headers->FileHeader.TimeDateStamp, headers->OptionalHeader.SizeOfImage);
    bool found = module_path(handle, module->path, sizeof module->path);
    FreeLibrary(handle);
    return found;
}

void platform_prepare_stacks(void)
{
}

size_t platform_capture_stack(void **addresses, size_t capacity)
{
    return RtlCaptureStackBackTrace(0, (DWORD)capacity, addresses, NULL);
}

// Files

static int write_all(HANDLE file, const char *bytes, size_t length)
{
    for (DWORD written; length > 0; bytes += written, length -= written)
        if (!WriteFile(file, bytes, (DWORD)min_u64(length, TRANSFER_MAX), &written, NULL))
            return windows_errno();
    return 0;
}

void platform_write_diagnostic(const char *text, size_t length)
{
    DWORD programs_error = GetLastError(), ignored;
    wchar_t wide[DIAGNOSTIC_MAX];
    int count = MultiByteToWideChar(CP_UTF8, 0, text, (int)min_u64(length, DIAGNOSTIC_MAX - 1), wide,
                                    DIAGNOSTIC_MAX - 1);
    wide[count] = L'\0';
    HANDLE stream = GetStdHandle(STD_ERROR_HANDLE);
    bool shown = GetConsoleMode(stream, &ignored) ? WriteConsoleW(stream, wide, (DWORD)count, &ignored, NULL)
                                                  : write_all(stream, text, length) == 0;
    // Most games have no standard error.
    if (!shown || IsDebuggerPresent())
        OutputDebugStringW(wide);
    SetLastError(programs_error);
}

static HANDLE open_wide(const wchar_t *path, DWORD access, DWORD disposition, DWORD flags)
{
    HANDLE file = CreateFileW(path, access, SHARE_ALL, NULL, disposition, flags, NULL);
    return file == INVALID_HANDLE_VALUE ? NULL : file;
}

HANDLE windows_open(const char *path, DWORD access, DWORD disposition, DWORD flags)
{
    wchar_t wide[WIDE_PATH_MAX];
    return windows_widen_path(path, wide) ? open_wide(wide, access, disposition, flags) : NULL;
}

bool windows_is_device(const char *path)
{
    wchar_t wide[WIDE_PATH_MAX];
    return windows_widen_path(path, wide) && starts_with(wide, DEVICE_PREFIX);
}

bool windows_is_directory(const char *path)
{
    wchar_t wide[WIDE_PATH_MAX];
    DWORD attributes = windows_widen_path(path, wide) ? GetFileAttributesW(wide) : INVALID_FILE_ATTRIBUTES;
    return attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_DIRECTORY;
}

bool windows_is_same_file(HANDLE file, HANDLE other)
{
    BY_HANDLE_FILE_INFORMATION a, b;
    return GetFileType(file) == FILE_TYPE_DISK && GetFileType(other) == FILE_TYPE_DISK &&
           GetFileInformationByHandle(file, &a) && GetFileInformationByHandle(other, &b) &&
           a.dwVolumeSerialNumber == b.dwVolumeSerialNumber && a.nFileIndexHigh == b.nFileIndexHigh &&
           a.nFileIndexLow == b.nFileIndexLow;
}

bool platform_same_file(const char *path, const char *other)
{
    HANDLE a = windows_open(path, 0, OPEN_EXISTING, 0), b = windows_open(other, 0, OPEN_EXISTING, 0);
    bool same = windows_is_same_file(a, b);
    windows_close(a);
    windows_close(b);
    return same;
}

static int read_all(HANDLE file, char *bytes, size_t capacity, size_t *length)
{
    for (*length = 0; *length < capacity;) {
        DWORD count;
        if (!ReadFile(file, bytes + *length, (DWORD)min_u64(capacity - *length, TRANSFER_MAX), &count, NULL))
            return GetLastError() == ERROR_BROKEN_PIPE ? 0 : windows_errno();
        if (count == 0)
            return 0;
        *length += count;
    }
    return EFBIG;
}

int platform_read_file(const char *path, size_t limit, char **bytes, size_t *length)
{
    HANDLE file = windows_open(path, GENERIC_READ, OPEN_EXISTING, 0);
    int error = file ? 0 : windows_errno();
    if (error)
        return windows_is_directory(path) ? EISDIR : error;
    *bytes = malloc(limit + 1);
    error = *bytes ? read_all(file, *bytes, limit + 1, length) : ENOMEM;
    CloseHandle(file);
    if (error) {
        free(*bytes);
        *bytes = NULL;
    }
    return error;
}

static int move_over(const char *source, const char *target)
{
    wchar_t from[WIDE_PATH_MAX], to[WIDE_PATH_MAX];
    if (!windows_widen_path(source, from) || !windows_widen_path(target, to))
        return windows_errno();
    for (int tries = 1; !MoveFileExW(from, to, MOVEFILE_REPLACE_EXISTING); tries++) {
        int error = windows_errno();
        if (tries == REPLACE_TRIES || (error != EACCES && error != EBUSY))
            return error;
        Sleep(REPLACE_PAUSE_MS);
    }
    return 0;
}

int platform_replace_file(const char *path, const char *bytes, size_t length)
{
    if (windows_is_device(path))
        return EINVAL;
    if (windows_is_directory(path))
        return EISDIR;

    static atomic_uint serial;
    char temporary[PLATFORM_PATH_MAX];
    int needed = snprintf(temporary, sizeof temporary, "%s.%u.%u.tmp", path, platform_process_id(),
                          atomic_fetch_add(&serial, 1));
    if (needed < 0 || (size_t)needed >= sizeof temporary)
        return ENAMETOOLONG;

    HANDLE file = windows_open(temporary, GENERIC_WRITE, CREATE_NEW, 0);
    if (!file)
        return windows_errno();
    int error = write_all(file, bytes, length);
    CloseHandle(file);
    if (!error)
        error = move_over(temporary, path);
    if (error)
        platform_remove_file(temporary);
    return error;
}

int platform_create_file(const char *path, size_t size, void **memory)
{
    HANDLE file = windows_open(path, GENERIC_READ | GENERIC_WRITE, CREATE_NEW, 0);
    if (!file)
        return windows_errno();
    int error = 0;
    if (size) {
        // This reserves the space too.
        HANDLE mapping =
            CreateFileMappingW(file, NULL, PAGE_READWRITE, (DWORD)((uint64_t)size >> 32), (DWORD)size, NULL);
        *memory = mapping ? MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, size) : NULL;
        error = *memory ? 0 : windows_errno();
        windows_close(mapping);
    }
    CloseHandle(file);
    if (error)
        platform_remove_file(path);
    return error;
}

void platform_unmap_file(void *memory, size_t size)
{
    (void)size;
    UnmapViewOfFile(memory);
}

void platform_remove_file(const char *path)
{
    wchar_t wide[WIDE_PATH_MAX];
    if (windows_widen_path(path, wide))
        DeleteFileW(wide);
}

int platform_absolute_path(const char *path, char *absolute, size_t capacity)
{
    wchar_t wide[WIDE_PATH_MAX];
    return windows_widen_path(path, wide) && windows_narrow_path(wide, absolute, capacity) ? 0
                                                                                           : windows_errno();
}

// The registry

void windows_list_registered(HKEY hive, const wchar_t *key, REGSAM view,
                             bool (*visit)(void *context, const char *path, bool enabled), void *context)
{
    HKEY opened;
    if (RegOpenKeyExW(hive, key, 0, KEY_QUERY_VALUE | view, &opened) != ERROR_SUCCESS)
        return;
    for (DWORD index = 0;; index++) {
        wchar_t name[WIDE_PATH_MAX];
        char path[PLATFORM_PATH_MAX];
        DWORD length = WIDE_PATH_MAX, value = 0, size = sizeof value;
        LSTATUS status = RegEnumValueW(opened, index, name, &length, NULL, NULL, (BYTE *)&value, &size);
        if (status != ERROR_SUCCESS && status != ERROR_MORE_DATA)
            break;
        if (status == ERROR_SUCCESS && windows_narrow(name, path, sizeof path) &&
            !visit(context, path, size == sizeof value && value == 0))
            break;
    }
    RegCloseKey(opened);
}

static bool take_existing_file(void *found, const char *path, bool enabled)
{
    HANDLE file = enabled ? windows_open(path, 0, OPEN_EXISTING, 0) : NULL;
    if (file)
        snprintf(found, PLATFORM_PATH_MAX, "%s", path);
    windows_close(file);
    return !file;
}

bool platform_registered_layer_settings(char path[PLATFORM_PATH_MAX])
{
    *path = '\0';
    windows_list_registered(HKEY_LOCAL_MACHINE, VULKAN_REGISTRY_KEY L"Settings", 0, take_existing_file, path);
    if (!*path)
        windows_list_registered(HKEY_CURRENT_USER, VULKAN_REGISTRY_KEY L"Settings", 0, take_existing_file,
                                path);
    return *path;
}

// The end of the process
//
// ExitProcess kills every other thread, wherever it is, and only then tells the libraries. From there on no
// thread can start, and a lock that is held stays so.

static void (*system_function(const wchar_t *library, const char *name))(void)
{
    HMODULE module = GetModuleHandleW(library);
    return module ? (void (*)(void))GetProcAddress(module, name) : NULL;
}

static bool is_last_thread(void)
{
    // Looked up only once, since the lookup takes the lock of Windows's library loader.
    static _Atomic(BOOLEAN(NTAPI *)(void)) is_shutting_down;
    if (!is_shutting_down)
        is_shutting_down = (BOOLEAN(NTAPI *)(void))system_function(L"ntdll.dll", "RtlDllShutdownInProgress");
    return is_shutting_down && is_shutting_down();
}

// Set while the last thread is in platform_run_bounded.
static jmp_buf *way_out;

static void leave_hopeless_wait(void)
{
    if (!is_last_thread())
        return;
    if (way_out)
        longjmp(*way_out, 1); // NOLINT(cert-err52-cpp)
    // As Windows does when it finds a critical section so. Wine does not tell the status, which is then lost.
    DWORD status = 0;
    GetExitCodeProcess(GetCurrentProcess(), &status);
    TerminateProcess(GetCurrentProcess(), status == STILL_ACTIVE ? 0 : status);
}

void platform_stay_loaded(void)
{
    module_at((uintptr_t)module_at, GET_MODULE_HANDLE_EX_FLAG_PIN);
    is_last_thread();
    lock_on_long_wait = leave_hopeless_wait;
}

int platform_on_exit(void (*handler)(void))
{
    platform_stay_loaded();
    // A library's own handlers run after the threads have been killed. Those of the program's C library run
    // before, if the program uses a shared one and ends through it.
    static const struct {
        const wchar_t *library;
        const char *name;
    } registrars[] = {{L"ucrtbase.dll", "_crt_atexit"}, {L"msvcrt.dll", "atexit"}};
    for (size_t i = 0; i < sizeof registrars / sizeof *registrars; i++) {
        void (*registrar)(void) = system_function(registrars[i].library, registrars[i].name);
        if (registrar)
            ((int (*)(void (*)(void)))registrar)(handler);
    }
    return atexit(handler) == 0 ? 0 : ENOMEM;
}

static DWORD WINAPI call_function(void *function)
{
    ((void (*)(void))(uintptr_t)function)();
    return 0;
}

static int run_on_last_thread(void (*function)(void))
{
    static jmp_buf start;
    if (setjmp(start)) { // NOLINT(cert-err52-cpp)
        way_out = NULL;
        return EDEADLK;
    }
    way_out = &start;
    function();
    way_out = NULL;
    return 0;
}

int platform_run_bounded(void (*function)(void), uint32_t milliseconds)
{
    if (is_last_thread())
        return run_on_last_thread(function);
    HANDLE thread = CreateThread(NULL, 0, call_function, (void *)(uintptr_t)function, 0, NULL);
    if (!thread)
        return windows_errno();
    DWORD outcome = WaitForSingleObject(thread, milliseconds);
    CloseHandle(thread);
    return outcome == WAIT_OBJECT_0 ? 0 : ETIMEDOUT;
}

int platform_on_fork(void (*in_child)(void))
{
    (void)in_child;
    return 0;
}

// Workers

// A thread can neither start nor end while another is in a DllMain, from which a program may well destroy its
// device. So nobody waits for the thread itself, but for the mutex that it holds while it works. Windows
// releases that if the thread is killed.
struct platform_worker {
    HANDLE working, stop_event;
    atomic_uint owners; // the thread, and whoever stops it
    void (*run)(struct platform_worker *worker);
    uint32_t (*tick)(void *context); // a timer has these two,
    void *context;
    char *(*answer)(const char *request, size_t *length); // and a server these
    HANDLE pipe, transfer_event;
};

static void worker_free(struct platform_worker *worker)
{
    windows_close(worker->working);
    windows_close(worker->stop_event);
    windows_close(worker->transfer_event);
    free(worker);
}

static void worker_release(struct platform_worker *worker)
{
    if (--worker->owners == 0)
        worker_free(worker);
}

static bool worker_is_stopped_within(const struct platform_worker *worker, DWORD milliseconds)
{
    return WaitForSingleObject(worker->stop_event, milliseconds) != WAIT_TIMEOUT;
}

static DWORD WINAPI worker_main(void *argument)
{
    struct platform_worker *worker = argument;
    WaitForSingleObject(worker->working, INFINITE);
    if (!worker_is_stopped_within(worker, 0))
        worker->run(worker);
    ReleaseMutex(worker->working);
    worker_release(worker);
    return 0;
}

void platform_worker_stop(struct platform_worker *worker)
{
    SetEvent(worker->stop_event);
    WaitForSingleObject(worker->working, INFINITE);
    windows_close(worker->pipe);
    ReleaseMutex(worker->working);
    worker_release(worker);
}

// There is no fork, so this is never needed.
void platform_worker_abandon(struct platform_worker *worker)
{
    platform_worker_stop(worker);
}

// On failure the caller keeps the pipe.
static int worker_start(struct platform_worker model, struct platform_worker **started)
{
    platform_stay_loaded();
    struct platform_worker *worker = malloc(sizeof *worker);
    if (!worker)
        return ENOMEM;
    *worker = model;
    worker->owners = 2;
    worker->working = CreateMutexW(NULL, FALSE, NULL);
    worker->stop_event = CreateEventW(NULL, TRUE, FALSE, NULL);
    worker->transfer_event = CreateEventW(NULL, TRUE, FALSE, NULL);
    HANDLE thread = worker->working && worker->stop_event && worker->transfer_event
                        ? CreateThread(NULL, 0, worker_main, worker, 0, NULL)
                        : NULL;
    if (!thread) {
        worker_free(worker);
        return EAGAIN;
    }
    CloseHandle(thread);
    *started = worker;
    return 0;
}

static void timer_run(struct platform_worker *timer)
{
    while (!worker_is_stopped_within(timer, timer->tick(timer->context)))
        continue;
}

int platform_timer_start(uint32_t (*tick)(void *context), void *context, struct platform_worker **worker)
{
    return worker_start((struct platform_worker){.run = timer_run, .tick = tick, .context = context}, worker);
}

// The monitor's pipe

void windows_name_pipe(uint32_t process_id, wchar_t name[PIPE_NAME_MAX])
{
    char narrow[PIPE_NAME_MAX];
    snprintf(narrow, sizeof narrow, "\\\\.\\pipe\\vma-layer.%u", process_id);
    windows_widen(narrow, name, PIPE_NAME_MAX);
}

// One end of a pipe, whose transfers end after `timeout` or when `stop_event`, which may be NULL, is set.
struct channel {
    HANDLE pipe, transfer_event, stop_event;
    DWORD timeout;
};

// `done` is what the call that began the transfer returned. Sets the last error.
static bool channel_finish(const struct channel *channel, BOOL done, OVERLAPPED *transfer, DWORD *count)
{
    if (!done && GetLastError() != ERROR_IO_PENDING)
        return false;
    const HANDLE events[] = {channel->transfer_event, channel->stop_event};
    if (!done &&
        WaitForMultipleObjects(channel->stop_event ? 2 : 1, events, FALSE, channel->timeout) != WAIT_OBJECT_0)
        CancelIo(channel->pipe);
    return GetOverlappedResult(channel->pipe, transfer, count, TRUE);
}

static bool channel_read(const struct channel *channel, char *bytes, size_t capacity, size_t *length)
{
    OVERLAPPED transfer = {.hEvent = channel->transfer_event};
    DWORD count = 0, wanted = (DWORD)min_u64(capacity - *length, PIPE_BUFFER_BYTES);
    bool read = channel_finish(channel, ReadFile(channel->pipe, bytes + *length, wanted, NULL, &transfer),
                               &transfer, &count);
    *length += count;
    return read;
}

static bool channel_write(const struct channel *channel, const char *bytes, size_t length)
{
    for (DWORD count; length > 0; bytes += count, length -= count) {
        OVERLAPPED transfer = {.hEvent = channel->transfer_event};
        BOOL done =
            WriteFile(channel->pipe, bytes, (DWORD)min_u64(length, PIPE_BUFFER_BYTES), NULL, &transfer);
        if (!channel_finish(channel, done, &transfer, &count))
            return false;
    }
    return true;
}

// This user owns it, and nobody else may open it. NULL on failure, with the last error set.
static HANDLE pipe_create(DWORD flags)
{
    struct windows_user storage;
    PSID user = windows_user_of(GetCurrentProcess(), &storage);
    union {
        ACL list;
        DWORD room[(sizeof(ACL) + sizeof(ACCESS_ALLOWED_ACE) + SECURITY_MAX_SID_SIZE) / sizeof(DWORD)];
    } access;
    SECURITY_DESCRIPTOR security;
    if (!user || !InitializeAcl(&access.list, sizeof access, ACL_REVISION) ||
        !AddAccessAllowedAce(&access.list, ACL_REVISION, FILE_ALL_ACCESS, user) ||
        !InitializeSecurityDescriptor(&security, SECURITY_DESCRIPTOR_REVISION) ||
        !SetSecurityDescriptorOwner(&security, user, FALSE) ||
        !SetSecurityDescriptorDacl(&security, TRUE, &access.list, FALSE))
        return NULL;
    wchar_t name[PIPE_NAME_MAX];
    windows_name_pipe(platform_process_id(), name);
    HANDLE pipe = CreateNamedPipeW(name, PIPE_ACCESS_DUPLEX | FILE_FLAG_OVERLAPPED | flags,
                                   PIPE_TYPE_BYTE | PIPE_REJECT_REMOTE_CLIENTS, PIPE_UNLIMITED_INSTANCES,
                                   PIPE_BUFFER_BYTES, REQUEST_MAX, 0,
                                   &(SECURITY_ATTRIBUTES){sizeof(SECURITY_ATTRIBUTES), &security, FALSE});
    return pipe == INVALID_HANDLE_VALUE ? NULL : pipe;
}

static void server_answer(const struct platform_worker *server)
{
    const struct channel client = {server->pipe, server->transfer_event, server->stop_event,
                                   SERVER_TIMEOUT_MS};
    char request[REQUEST_MAX];
    char *end = NULL;
    for (size_t length = 0; !end; end = memchr(request, '\n', length))
        if (length == sizeof request || !channel_read(&client, request, sizeof request, &length))
            return;
    *end = '\0';

    size_t length = 0;
    char *reply = server->answer(request, &length);
    if (reply)
        channel_write(&client, reply, length);
    free(reply);
}

static void server_run(struct platform_worker *server)
{
    while (!worker_is_stopped_within(server, 0)) {
        const struct channel listener = {server->pipe, server->transfer_event, server->stop_event, INFINITE};
        OVERLAPPED transfer = {.hEvent = server->transfer_event};
        DWORD ignored;
        if (channel_finish(&listener, ConnectNamedPipe(server->pipe, &transfer), &transfer, &ignored) ||
            GetLastError() == ERROR_PIPE_CONNECTED)
            server_answer(server);
        // Closing lets the client read the rest, where disconnecting would drop it. The next instance comes
        // first, so that the name is never free for another to take.
        HANDLE next = pipe_create(0);
        if (next) {
            CloseHandle(server->pipe);
            server->pipe = next;
        } else {
            worker_is_stopped_within(server, SERVER_TIMEOUT_MS);
            DisconnectNamedPipe(server->pipe);
        }
    }
}

int platform_server_start(char *(*answer)(const char *request, size_t *length),
                          struct platform_worker **worker)
{
    HANDLE pipe = pipe_create(FILE_FLAG_FIRST_PIPE_INSTANCE);
    if (!pipe)
        return windows_errno();
    int error =
        worker_start((struct platform_worker){.run = server_run, .answer = answer, .pipe = pipe}, worker);
    if (error)
        CloseHandle(pipe);
    return error;
}

// Anyone could have made a pipe of that name.
static bool pipe_is_served_by(HANDLE pipe, uint32_t process_id)
{
    union {
        SECURITY_DESCRIPTOR descriptor;
        char room[sizeof(SECURITY_DESCRIPTOR) + SECURITY_MAX_SID_SIZE];
    } security;
    struct windows_user storage;
    PSID owner = NULL, user = windows_user_of(GetCurrentProcess(), &storage);
    DWORD size;
    BOOL is_default;
    ULONG server;
    return GetNamedPipeServerProcessId(pipe, &server) && server == process_id &&
           GetKernelObjectSecurity(pipe, OWNER_SECURITY_INFORMATION, &security, sizeof security, &size) &&
           GetSecurityDescriptorOwner(&security, &owner, &is_default) && owner && user &&
           EqualSid(owner, user);
}

static int pipe_connect(uint32_t process_id, HANDLE *pipe)
{
    wchar_t name[PIPE_NAME_MAX];
    windows_name_pipe(process_id, name);
    // The server may learn who asks, but may not act as that user.
    DWORD flags = FILE_FLAG_OVERLAPPED | SECURITY_SQOS_PRESENT | SECURITY_IDENTIFICATION;
    while (!(*pipe = open_wide(name, GENERIC_READ | GENERIC_WRITE, OPEN_EXISTING, flags))) {
        bool is_busy = GetLastError() == ERROR_PIPE_BUSY || GetLastError() == ERROR_PIPE_NOT_CONNECTED;
        if (!is_busy || !WaitNamedPipeW(name, CLIENT_TIMEOUT_MS))
            return windows_errno() == ENOENT ? ECONNREFUSED : windows_errno();
    }
    return pipe_is_served_by(*pipe, process_id) ? 0 : EACCES;
}

static int receive_until_end(const struct channel *server, char **bytes, size_t *length)
{
    *length = 0;
    for (size_t capacity = REPLY_FIRST_CAPACITY;; capacity *= 2) {
        char *grown = capacity ? realloc(*bytes, capacity) : NULL;
        if (!grown)
            return ENOMEM;
        *bytes = grown;
        while (*length < capacity) {
            grown[*length] = '\0';
            if (!channel_read(server, grown, capacity, length))
                return windows_errno() == EPIPE ? 0 : windows_errno();
        }
    }
}

int platform_server_ask(uint32_t process_id, const char *request, char **reply, size_t *length)
{
    *reply = NULL;
    struct channel server = {.transfer_event = CreateEventW(NULL, TRUE, FALSE, NULL),
                             .timeout = CLIENT_TIMEOUT_MS};
    char line[REQUEST_MAX];
    snprintf(line, sizeof line, "%s\n", request);
    int error = server.transfer_event ? pipe_connect(process_id, &server.pipe) : windows_errno();
    if (!error)
        error = channel_write(&server, line, strlen(line)) ? receive_until_end(&server, reply, length)
                                                           : windows_errno();
    windows_close(server.pipe);
    windows_close(server.transfer_event);
    if (error) {
        free(*reply);
        *reply = NULL;
    }
    return error;
}
