// What the Windows ports of the layer and of the tool share.
#pragma once

#include <windows.h>

#include "layer/base/platform.h"

#define WIDE_PATH_MAX PLATFORM_PATH_MAX
#define PIPE_NAME_MAX 48
// From a module's time stamp and size, which is how symbol servers know it.
#define WINDOWS_BUILD_ID_FORMAT "%08lx%lx"
#define SHARE_ALL (FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE)

// The errno value for GetLastError(). It is never 0.
int windows_errno(void);

// Both leave an empty string, and return false, if the result does not fit.
bool windows_widen(const char *text, wchar_t *wide, size_t capacity);
bool windows_narrow(const wchar_t *wide, char *text, size_t capacity);
// Absolute, and in the form that lifts the limit of 260 characters if it needs that. Sets the last error.
bool windows_widen_path(const char *path, wchar_t wide[WIDE_PATH_MAX]);
// Undoes that form.
bool windows_narrow_path(const wchar_t *wide, char *path, size_t capacity);

// CreateFileW, leaving others free to read, write and delete. NULL on failure, with the last error set.
HANDLE windows_open(const char *path, DWORD access, DWORD disposition, DWORD flags);
// Whether it names a pipe or a device, such as NUL.
bool windows_is_device(const char *path);
bool windows_is_directory(const char *path);
// Takes NULL too. False unless both are ordinary files.
bool windows_is_same_file(HANDLE file, HANDLE other);
// Takes NULL too, and keeps the last error.
void windows_close(HANDLE handle);

struct windows_user {
    union {
        TOKEN_USER token;
        char bytes[sizeof(TOKEN_USER) + SECURITY_MAX_SID_SIZE];
    };
};

// It points into `storage`. NULL if the process may not be asked.
PSID windows_user_of(HANDLE process, struct windows_user *storage);
bool windows_is_elevated(void);

#define VULKAN_REGISTRY_KEY L"SOFTWARE\\Khronos\\Vulkan\\"

// Calls `visit` with each file that a key below that one lists, until it returns false. `view` is 0,
// KEY_WOW64_64KEY or KEY_WOW64_32KEY.
void windows_list_registered(HKEY hive, const wchar_t *key, REGSAM view,
                             bool (*visit)(void *context, const char *path, bool enabled), void *context);

void windows_name_pipe(uint32_t process_id, wchar_t name[PIPE_NAME_MAX]);
