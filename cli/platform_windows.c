#include "cli/platform.h"

#include <errno.h>
#include <fcntl.h>
#include <io.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "cli/processes.h"
#include "layer/base/log.h"
#include "layer/base/path.h"
#include "layer/base/platform_windows.h"

#include <tlhelp32.h> // after windows.h

// About the size of a small dump or report.
#define PROBE_BYTES 65536
#define VARIABLE_MAX 32768
#define JOB_PROCESSES_MAX 4096
#define NAME_TRIES 100
// Leaves room within 260 characters for a manifest and the relative path of its library.
#define PLAIN_DIRECTORY_MAX 150
// Windows does not promise to deliver a job's messages.
#define JOB_POLL_MS 500
// What Windows allows a program whose console is being closed.
#define CLOSING_MS 5000

// The start

// Where each argument begins in the command line.
static struct argument {
    const char *text;
    const wchar_t *source;
} * arguments;
static UINT usual_code_page;

// By the rules of Microsoft's C library. Returns the rest of the line.
static const wchar_t *read_argument(const wchar_t *line, bool is_program, wchar_t *argument)
{
    for (bool quoted = false; *line && (quoted || (*line != L' ' && *line != L'\t'));) {
        size_t backslashes = is_program ? 0 : wcsspn(line, L"\\");
        bool before_quote = line[backslashes] == L'"';
        size_t kept = before_quote ? backslashes / 2 : backslashes;
        argument = wmemset(argument, L'\\', kept) + kept;
        line += backslashes;
        if (before_quote && backslashes % 2 == 0) {
            line++;
            if (quoted && *line == L'"')
                *argument++ = *line++;
            else
                quoted = !quoted;
        } else if (before_quote || backslashes == 0) {
            *argument++ = *line++;
        }
    }
    *argument = L'\0';
    return line + wcsspn(line, L" \t");
}

static void *allocate_or_exit(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (!memory) {
        log_message(LOG_ERROR, "out of memory for the command line");
        exit(EXIT_LAUNCHER_FAILED);
    }
    return memory;
}

// The console's code page is shared with the shell, and with the program that is run.
static void restore_code_page(void)
{
    fflush(NULL);
    if (usual_code_page)
        SetConsoleOutputCP(usual_code_page);
}

char **os_start(int *argc, char **argv)
{
    for (int stream = 0; stream <= 2; stream++)
        _setmode(stream, _O_BINARY);
    usual_code_page = GetConsoleOutputCP();
    SetConsoleOutputCP(CP_UTF8);
    atexit(restore_code_page);

    // The C library's arguments have lost every character that the system's code page lacks.
    const wchar_t *line = GetCommandLineW();
    size_t most = wcslen(line) + 2;
    wchar_t *wide = allocate_or_exit(most, sizeof *wide);
    arguments = allocate_or_exit(most, sizeof *arguments);
    argv = allocate_or_exit(most, sizeof *argv);
    for (*argc = 0; *line; ++*argc) {
        arguments[*argc].source = line;
        line = read_argument(line, *argc == 0, wide);
        size_t size = 3 * wcslen(wide) + 1;
        arguments[*argc].text = argv[*argc] = allocate_or_exit(size, 1);
        windows_narrow(wide, argv[*argc], size);
    }
    free(wide);
    return argv;
}

bool os_has_variable(const char *name)
{
    return GetEnvironmentVariableA(name, NULL, 0) > 0;
}

int os_set_variable(const char *name, const char *value)
{
    static wchar_t wide_name[VARIABLE_MAX], wide_value[VARIABLE_MAX];
    if (!windows_widen(name, wide_name, VARIABLE_MAX) ||
        (value && !windows_widen(value, wide_value, VARIABLE_MAX)))
        return E2BIG;
    return SetEnvironmentVariableW(wide_name, value ? wide_value : NULL) || !value ? 0 : windows_errno();
}

// Files

FILE *os_open_file(const char *path, const char *mode)
{
    wchar_t wide[WIDE_PATH_MAX];
    if (!windows_widen_path(path, wide)) {
        errno = windows_errno();
        return NULL;
    }
    if (windows_is_directory(path)) {
        errno = EISDIR;
        return NULL;
    }
    return _wfopen(wide, (const wchar_t[]){(wchar_t)*mode, L'b', L'\0'});
}

uint64_t os_file_size(FILE *file)
{
    HANDLE handle = (HANDLE)_get_osfhandle(_fileno(file));
    LARGE_INTEGER size;
    return GetFileType(handle) == FILE_TYPE_DISK && GetFileSizeEx(handle, &size) ? (uint64_t)size.QuadPart
                                                                                 : 0;
}

static DWORD attributes_of(const char *path)
{
    wchar_t wide[WIDE_PATH_MAX];
    return windows_widen_path(path, wide) ? GetFileAttributesW(wide) : INVALID_FILE_ATTRIBUTES;
}

bool os_file_exists(const char *path)
{
    return attributes_of(path) != INVALID_FILE_ATTRIBUTES;
}

// Links are not followed, since a process knows its executable by the path that it was started with.
bool os_resolve_path(const char *path, char resolved[PLATFORM_PATH_MAX])
{
    return os_file_exists(path) && platform_absolute_path(path, resolved, PLATFORM_PATH_MAX) == 0;
}

static bool is_file(const char *directory, int length, const char *name, const char *extension,
                    char resolved[PLATFORM_PATH_MAX])
{
    char path[2 * PLATFORM_PATH_MAX];
    snprintf(path, sizeof path, "%.*s%s%s%s", length, directory, length ? "\\" : "", name, extension);
    return !windows_is_directory(path) && os_resolve_path(path, resolved);
}

// As cmd searches: the working directory, and then PATH.
bool os_find_executable(const char *program, char resolved[PLATFORM_PATH_MAX])
{
    static const char *const extensions[] = {"", ".exe", ".com", ".bat", ".cmd"};
    const char *list = strpbrk(program, PATH_SEPARATORS ":") ? NULL : platform_environment("PATH");
    const char *directory = "";
    for (int length = 0;;) {
        for (size_t i = !strchr(path_last_part(program), '.'); i < sizeof extensions / sizeof *extensions;
             i++)
            if (is_file(directory, length, program, extensions[i], resolved))
                return true;
        if (!list || !*list)
            return false;
        bool quoted = *list == '"';
        directory = list + quoted;
        length = (int)strcspn(directory, quoted ? "\"" : ";");
        list = directory + length + strspn(directory + length, quoted ? "\";" : ";");
    }
}

static void name_temporary(const char *directory, const char *prefix, char *path, size_t capacity)
{
    LARGE_INTEGER now;
    QueryPerformanceCounter(&now);
    size_t length = strlen(directory);
    snprintf(path, capacity, "%s%s%s%u.%x", directory,
             length && path_is_separator(directory[length - 1]) ? "" : "\\", prefix, platform_process_id(),
             (unsigned)now.LowPart);
}

int os_probe_directory(const char *directory)
{
    char path[PLATFORM_PATH_MAX + 64];
    name_temporary(directory, ".vma-layer.", path, sizeof path);
    HANDLE file = windows_open(path, GENERIC_WRITE, CREATE_NEW, FILE_FLAG_DELETE_ON_CLOSE);
    if (!file)
        return windows_errno();
    SetFilePointer(file, PROBE_BYTES, NULL, FILE_BEGIN);
    int error = SetEndOfFile(file) ? 0 : windows_errno();
    CloseHandle(file);
    return error == ENOSPC ? error : 0;
}

bool os_is_written_in_place(const char *path)
{
    if (windows_is_device(path))
        return true;
    DWORD attributes = attributes_of(path);
    return attributes != INVALID_FILE_ATTRIBUTES &&
           attributes & (FILE_ATTRIBUTE_REPARSE_POINT | FILE_ATTRIBUTE_DIRECTORY);
}

int os_probe_output(const char *path)
{
    char absolute[PLATFORM_PATH_MAX];
    int error = platform_absolute_path(path, absolute, sizeof absolute);
    // Opening a pipe would take the place of its one client.
    if (error || windows_is_device(path))
        return error;
    char *name = (char *)path_last_part(absolute);
    if (!*name || windows_is_directory(path))
        return EISDIR;
    HANDLE file = windows_open(path, GENERIC_WRITE, OPEN_EXISTING, 0);
    if (!file && GetLastError() != ERROR_FILE_NOT_FOUND)
        return windows_errno();
    windows_close(file);
    *name = '\0';
    return os_probe_directory(absolute);
}

static bool fold_absolute(const char *path, char folded[PLATFORM_PATH_MAX])
{
    char absolute[PLATFORM_PATH_MAX];
    if (!path || !*path || windows_is_device(path) || platform_absolute_path(path, absolute, sizeof absolute))
        return false;
    platform_fold_path(absolute, folded);
    return true;
}

bool os_is_same_file(const char *output, const char *other)
{
    char first[PLATFORM_PATH_MAX], second[PLATFORM_PATH_MAX];
    bool has_first = fold_absolute(output, first), has_second = fold_absolute(other, second);
    if (has_first && has_second && strcmp(first, second) == 0)
        return true;
    HANDLE a = has_first ? windows_open(output, 0, OPEN_EXISTING, 0) : NULL;
    HANDLE b = has_second ? windows_open(other, 0, OPEN_EXISTING, 0) : NULL;
    bool same = windows_is_same_file(output ? a : GetStdHandle(STD_OUTPUT_HANDLE),
                                     other ? b : GetStdHandle(STD_INPUT_HANDLE));
    windows_close(a);
    windows_close(b);
    return same;
}

const char os_temporary_variable[] = "TMP";

const char *os_temporary_parent(void)
{
    static char parent[PLATFORM_PATH_MAX];
    wchar_t wide[MAX_PATH + 2] = L"";
    GetTempPathW(MAX_PATH + 1, wide);
    windows_narrow(wide, parent, sizeof parent);
    return parent;
}

// It inherits the permissions of the temporary folder, which is the user's own.
int os_make_temporary_directory(char path[PLATFORM_PATH_MAX])
{
    int error = EEXIST;
    for (int tries = 0; error == EEXIST && tries < NAME_TRIES; tries++) {
        wchar_t wide[WIDE_PATH_MAX];
        name_temporary(os_temporary_parent(), "vma-layer.", path, PLATFORM_PATH_MAX);
        error = windows_widen_path(path, wide) && CreateDirectoryW(wide, NULL) ? 0 : windows_errno();
    }
    return error;
}

int os_list_directory(const char *path, void (*visit)(void *context, const char *name), void *context)
{
    char text[PLATFORM_PATH_MAX + 2];
    snprintf(text, sizeof text, "%s\\*", path);
    wchar_t pattern[WIDE_PATH_MAX];
    WIN32_FIND_DATAW entry;
    HANDLE search =
        windows_widen_path(text, pattern) ? FindFirstFileW(pattern, &entry) : INVALID_HANDLE_VALUE;
    if (search == INVALID_HANDLE_VALUE)
        return windows_errno();
    do {
        if (windows_narrow(entry.cFileName, text, sizeof text))
            visit(context, text);
    } while (FindNextFileW(search, &entry));
    FindClose(search);
    return 0;
}

static void remove_entry(void *directory, const char *name)
{
    char path[2 * PLATFORM_PATH_MAX];
    snprintf(path, sizeof path, "%s\\%s", (const char *)directory, name);
    platform_remove_file(path);
}

void os_remove_directory(const char *path)
{
    wchar_t wide[WIDE_PATH_MAX];
    // A process that is left running may add a file meanwhile. One that it has mapped cannot be removed.
    for (int tries = 0; tries < 3 && windows_widen_path(path, wide) && !RemoveDirectoryW(wide); tries++)
        os_list_directory(path, remove_entry, (void *)path);
}

// Libraries

void *os_open_library(const char *path)
{
    wchar_t wide[WIDE_PATH_MAX];
    DWORD usual_mode = 0;
    SetThreadErrorMode(SEM_FAILCRITICALERRORS, &usual_mode); // or a damaged file would open a dialogue box
    void *library = windows_widen(path, wide, WIDE_PATH_MAX) ? LoadLibraryW(wide) : NULL;
    DWORD error = GetLastError();
    SetThreadErrorMode(usual_mode, NULL);
    SetLastError(error);
    return library;
}

void (*os_find_function(void *library, const char *name))(void)
{
    return (void (*)(void))GetProcAddress(library, name);
}

const char *os_library_error(void)
{
    static char text[1024];
    wchar_t wide[256] = L"";
    DWORD error = GetLastError();
    FormatMessageW(FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS | FORMAT_MESSAGE_MAX_WIDTH_MASK,
                   NULL, error, 0, wide, sizeof wide / sizeof *wide, NULL);
    windows_narrow(wide, text, sizeof text);
    snprintf(text + strlen(text), sizeof text - strlen(text), "(error %lu)", error);
    return text;
}

// The screen and keyboard

struct terminal_size os_measure_terminal(void)
{
    CONSOLE_SCREEN_BUFFER_INFO screen;
    if (!GetConsoleScreenBufferInfo(GetStdHandle(STD_OUTPUT_HANDLE), &screen))
        return (struct terminal_size){SIZE_MAX, SIZE_MAX};
    // A line that reaches the last column wraps at once.
    return (struct terminal_size){(size_t)(screen.srWindow.Right - screen.srWindow.Left),
                                  (size_t)(screen.srWindow.Bottom - screen.srWindow.Top + 1)};
}

bool os_clear_terminal(void)
{
    HANDLE console = GetStdHandle(STD_OUTPUT_HANDLE);
    CONSOLE_SCREEN_BUFFER_INFO screen;
    if (!GetConsoleScreenBufferInfo(console, &screen))
        return false;
    COORD corner = {0, screen.srWindow.Top};
    int rows = screen.srWindow.Bottom - screen.srWindow.Top + 1;
    DWORD cells = (DWORD)screen.dwSize.X * (DWORD)rows, filled;
    FillConsoleOutputCharacterW(console, L' ', cells, corner, &filled);
    FillConsoleOutputAttribute(console, screen.wAttributes, cells, corner, &filled);
    return SetConsoleCursorPosition(console, corner);
}

bool os_pause(uint32_t milliseconds)
{
    HANDLE keyboard = GetStdHandle(STD_INPUT_HANDLE);
    DWORD count;
    // In a pipeline the keys are the pager's.
    if (os_measure_terminal().rows == SIZE_MAX || !GetConsoleMode(keyboard, &count)) {
        Sleep(milliseconds);
        return true;
    }
    for (uint64_t now = platform_milliseconds(), end = now + milliseconds;
         now < end && WaitForSingleObject(keyboard, (DWORD)(end - now)) == WAIT_OBJECT_0;
         now = platform_milliseconds()) {
        INPUT_RECORD input;
        if (!ReadConsoleInputW(keyboard, &input, 1, &count))
            return false;
        const KEY_EVENT_RECORD *key = &input.Event.KeyEvent;
        if (input.EventType == KEY_EVENT && key->bKeyDown && (key->uChar.UnicodeChar | 0x20) == L'q')
            return false;
    }
    return true;
}

// Processes

static HANDLE open_process(uint32_t id)
{
    return OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, FALSE, id);
}

static bool has_ended(HANDLE process)
{
    // The handle alone will not do, since Wine signals it until a new process has its first thread.
    DWORD status;
    return GetExitCodeProcess(process, &status) && status != STILL_ACTIVE;
}

struct process_list os_list_processes(void)
{
    struct process_list list = {0};
    HANDLE snapshot = CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0);
    if (snapshot == INVALID_HANDLE_VALUE)
        return list;
    struct windows_user own_storage, storage;
    PSID own_user = windows_user_of(GetCurrentProcess(), &own_storage);
    PROCESSENTRY32W entry = {.dwSize = sizeof entry};
    for (BOOL more = Process32FirstW(snapshot, &entry); more; more = Process32NextW(snapshot, &entry)) {
        struct process *grown = realloc(list.items, (list.count + 1) * sizeof *grown);
        if (!grown)
            break;
        list.items = grown;
        HANDLE process = open_process(entry.th32ProcessID);
        PSID user = process ? windows_user_of(process, &storage) : NULL;
        grown[list.count] = (struct process){.id = entry.th32ProcessID,
                                             .parent = entry.th32ParentProcessID,
                                             .own = user && own_user && EqualSid(user, own_user)};
        windows_narrow(entry.szExeFile, grown[list.count].name, PROCESS_NAME_MAX);
        list.count += !process || !has_ended(process);
        windows_close(process);
    }
    CloseHandle(snapshot);
    return list;
}

void os_process_executable(uint32_t id, char path[PLATFORM_PATH_MAX])
{
    HANDLE process = open_process(id);
    wchar_t wide[WIDE_PATH_MAX];
    DWORD length = WIDE_PATH_MAX;
    if (!process || !QueryFullProcessImageNameW(process, 0, wide, &length))
        *wide = L'\0';
    windows_narrow_path(wide, path, PLATFORM_PATH_MAX);
    windows_close(process);
}

void os_process_command(uint32_t id, char command[PLATFORM_PATH_MAX])
{
    os_process_executable(id, command);
}

bool os_process_exists(uint32_t id)
{
    struct process_list list = os_list_processes();
    bool exists = process_list_find(&list, id);
    free(list.items);
    return exists;
}

void os_list_servers(void (*visit)(void *context, uint32_t id), void *context)
{
    struct process_list list = os_list_processes();
    for (size_t i = 0; i < list.count; i++) {
        wchar_t name[PIPE_NAME_MAX];
        windows_name_pipe(list.items[i].id, name);
        if (WaitNamedPipeW(name, 1) || GetLastError() == ERROR_SEM_TIMEOUT)
            visit(context, list.items[i].id);
    }
    free(list.items);
}

// The program that `run` starts

// The job holds the program and all that it starts, and the port gets the job's messages.
static struct {
    HANDLE job, port;
    // An exit status can be had only through a handle that was opened in time.
    HANDLE *followed;
    size_t followed_count;
    volatile LONG interrupted;
} launch;

// The console gives each event to the program as well, so the launcher only has to outlive it.
static BOOL WINAPI note_console_event(DWORD event)
{
    InterlockedExchange(&launch.interrupted, TRUE);
    PostQueuedCompletionStatus(launch.port, 0, 0, NULL);
    if (event != CTRL_C_EVENT && event != CTRL_BREAK_EVENT)
        Sleep(CLOSING_MS); // returning would end the launcher
    return TRUE;
}

static struct child_end end_of(HANDLE process)
{
    DWORD status = EXIT_LAUNCHER_FAILED;
    GetExitCodeProcess(process, &status);
    return (struct child_end){GetProcessId(process), (int)status, os_signal_in_status((int)status)};
}

static void follow(uint32_t id)
{
    HANDLE *grown = realloc(launch.followed, (launch.followed_count + 1) * sizeof *grown);
    if (!grown)
        return;
    launch.followed = grown;
    grown[launch.followed_count] = open_process(id);
    launch.followed_count += grown[launch.followed_count] != NULL;
}

// Without memory for it, the summary only cannot say how that process ended.
static void collect_ends(struct child *child)
{
    for (size_t i = launch.followed_count; i-- > 0;) {
        if (!has_ended(launch.followed[i]))
            continue;
        struct child_end *grown = realloc(child->adopted_ends, (child->adopted_count + 1) * sizeof *grown);
        if (grown) {
            child->adopted_ends = grown;
            grown[child->adopted_count++] = end_of(launch.followed[i]);
        }
        CloseHandle(launch.followed[i]);
        launch.followed[i] = launch.followed[--launch.followed_count];
    }
}

static void read_job_messages(struct child *child, DWORD timeout)
{
    DWORD message;
    ULONG_PTR key;
    OVERLAPPED *id;
    for (; GetQueuedCompletionStatus(launch.port, &message, &key, &id, timeout); timeout = 0)
        if (message == JOB_OBJECT_MSG_NEW_PROCESS)
            follow((uint32_t)(uintptr_t)id);
    collect_ends(child);
}

// Windows starts these for a program that needs a console or, under Wine, a desktop.
static bool is_system_helper(const struct process *process)
{
    char path[PLATFORM_PATH_MAX];
    platform_fold_path(process->name, path);
    return strcmp(path, "conhost.exe") == 0 || strcmp(path, "explorer.exe") == 0;
}

static void find_left_running(struct child *child)
{
    free(child->left_running.items);
    static union {
        JOBOBJECT_BASIC_PROCESS_ID_LIST list;
        ULONG_PTR room[JOB_PROCESSES_MAX];
    } members;
    members.list.NumberOfProcessIdsInList = 0;
    QueryInformationJobObject(launch.job, JobObjectBasicProcessIdList, &members, sizeof members, NULL);
    const ULONG_PTR *ids =
        members.room + offsetof(JOBOBJECT_BASIC_PROCESS_ID_LIST, ProcessIdList) / sizeof *ids;
    struct process_list list = os_list_processes();
    size_t kept = 0;
    for (size_t i = 0; i < list.count; i++) {
        bool in_job = false;
        for (DWORD member = 0; member < members.list.NumberOfProcessIdsInList; member++)
            in_job |= ids[member] == list.items[i].id;
        if (in_job && !is_system_helper(&list.items[i]))
            list.items[kept++] = list.items[i];
    }
    child->left_running = (struct process_list){list.items, kept};
    read_job_messages(child, 0);
}

void os_child_wait_for_rest(struct child *child)
{
    InterlockedExchange(&launch.interrupted, FALSE);
    restore_code_page();
    while (child->left_running.count > 0 && !launch.interrupted) {
        read_job_messages(child, JOB_POLL_MS);
        find_left_running(child);
    }
    SetConsoleOutputCP(CP_UTF8);
}

static bool prepare_job(void)
{
    launch.job = CreateJobObjectW(NULL, NULL);
    launch.port = CreateIoCompletionPort(INVALID_HANDLE_VALUE, NULL, 0, 1);
    JOBOBJECT_ASSOCIATE_COMPLETION_PORT association = {.CompletionPort = launch.port};
    // Otherwise a program that asks for a child outside its job would fail to start it.
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {.BasicLimitInformation.LimitFlags =
                                                       JOB_OBJECT_LIMIT_BREAKAWAY_OK};
    return launch.job && launch.port &&
           SetInformationJobObject(launch.job, JobObjectAssociateCompletionPortInformation, &association,
                                   sizeof association) &&
           SetInformationJobObject(launch.job, JobObjectExtendedLimitInformation, &limits, sizeof limits);
}

// Each program splits its command line by rules of its own, so it gets the arguments just as they were typed.
static bool start_suspended(const char *program, const char *executable, PROCESS_INFORMATION *started)
{
    const struct argument *argument = arguments;
    while (argument->text != program)
        argument++;
    static wchar_t line[VARIABLE_MAX + WIDE_PATH_MAX + 4] = L"\"";
    wchar_t path[WIDE_PATH_MAX];
    if (!windows_widen(executable, path, WIDE_PATH_MAX))
        return false;
    wcscat(wcscat(line, path), L"\"");
    if (argument[1].source)
        wcscat(wcscat(line, L" "), argument[1].source);
    STARTUPINFOW start = {.cb = sizeof start};
    return CreateProcessW(NULL, line, NULL, NULL, TRUE, CREATE_SUSPENDED, NULL, NULL, &start, started);
}

static void CALLBACK wake_launcher(void *context, BOOLEAN timed_out)
{
    (void)context, (void)timed_out;
    PostQueuedCompletionStatus(launch.port, 0, 0, NULL);
}

static void wait_for_program(struct child *child, const PROCESS_INFORMATION *program)
{
    // If it cannot join, which is so in some sandboxes, only what it leaves running goes unnoticed.
    AssignProcessToJobObject(launch.job, program->hProcess);
    restore_code_page();
    ResumeThread(program->hThread);
    HANDLE wait;
    RegisterWaitForSingleObject(&wait, program->hProcess, wake_launcher, NULL, INFINITE, WT_EXECUTEONLYONCE);
    while (WaitForSingleObject(program->hProcess, 0) == WAIT_TIMEOUT)
        read_job_messages(child, JOB_POLL_MS);
    SetConsoleOutputCP(CP_UTF8);
    child->end = end_of(program->hProcess);
    find_left_running(child);
}

void os_child_run(struct child *child, char **argv)
{
    *child = (struct child){.end.status = EXIT_LAUNCHER_FAILED};
    char executable[PLATFORM_PATH_MAX];
    PROCESS_INFORMATION program = {0};
    const char *reason = NULL;
    if (!prepare_job() || !SetConsoleCtrlHandler(note_console_event, TRUE)) {
        reason = strerror(windows_errno());
    } else if (!os_find_executable(argv[0], executable)) {
        reason = strerror(ENOENT);
        child->end.status = EXIT_NOT_FOUND;
    } else if (!start_suspended(argv[0], executable, &program)) {
        reason = GetLastError() == ERROR_ELEVATION_REQUIRED
                     ? "it needs to be run as an administrator; see 'vma-layer doctor' in such a console"
                     : strerror(windows_errno());
        child->end.status = EXIT_CANNOT_EXECUTE;
    }
    if (reason) {
        log_message(LOG_ERROR, "cannot start %s: %s", argv[0], reason);
        return;
    }
    child->started = true;
    wait_for_program(child, &program);
    CloseHandle(program.hThread);
    CloseHandle(program.hProcess);
}

// An exception's code is the exit status, so that is all there is to imitate.
int os_child_imitate_end(const struct child_end *end)
{
    return end->status;
}

int os_signal_in_status(int status)
{
    return os_signal_name(status) ? status : 0;
}

const char *os_signal_name(int signal)
{
    // clang-format off
#define NAMED(status) case status: return #status
    // clang-format on
    switch ((DWORD)signal) {
        NAMED(STATUS_ACCESS_VIOLATION);
        NAMED(STATUS_ASSERTION_FAILURE);
        NAMED(STATUS_BREAKPOINT);
        NAMED(STATUS_CONTROL_C_EXIT);
        NAMED(STATUS_DLL_INIT_FAILED);
        NAMED(STATUS_DLL_NOT_FOUND);
        NAMED(STATUS_ENTRYPOINT_NOT_FOUND);
        NAMED(STATUS_HEAP_CORRUPTION);
        NAMED(STATUS_ILLEGAL_INSTRUCTION);
        NAMED(STATUS_IN_PAGE_ERROR);
        NAMED(STATUS_INTEGER_DIVIDE_BY_ZERO);
        NAMED(STATUS_NO_MEMORY);
        NAMED(STATUS_PRIVILEGED_INSTRUCTION);
        NAMED(STATUS_STACK_BUFFER_OVERRUN);
        NAMED(STATUS_STACK_OVERFLOW);
    default:
        return NULL;
    }
}

// The registry

bool os_is_elevated(void)
{
    return windows_is_elevated();
}

// It reads the registry in the system's code page but takes the text for UTF-8, and it splits paths at ';'.
static bool loader_can_read(const char *path)
{
    for (; *path; path++)
        if (*path == ';' || (unsigned char)*path >= 0x80)
            return false;
    return true;
}

bool os_plain_path(const char *directory, char plain[PLATFORM_PATH_MAX])
{
    snprintf(plain, PLATFORM_PATH_MAX, "%s", directory);
    if (loader_can_read(plain) && strlen(plain) < PLAIN_DIRECTORY_MAX)
        return true;
    wchar_t wide[WIDE_PATH_MAX];
    DWORD length = windows_widen_path(directory, wide) ? GetShortPathNameW(wide, wide, WIDE_PATH_MAX) : 0;
    return length > 0 && length < WIDE_PATH_MAX && windows_narrow_path(wide, plain, PLATFORM_PATH_MAX) &&
           loader_can_read(plain);
}

static HKEY hive_of(struct layer_key key)
{
    return key.machine ? HKEY_LOCAL_MACHINE : HKEY_CURRENT_USER;
}

static const wchar_t *path_of(struct layer_key key)
{
    return key.implicit ? VULKAN_REGISTRY_KEY L"ImplicitLayers" : VULKAN_REGISTRY_KEY L"ExplicitLayers";
}

static REGSAM view_of(struct layer_key key)
{
    return key.bits == 64 ? KEY_WOW64_64KEY : KEY_WOW64_32KEY;
}

void os_list_registered(struct layer_key key,
                        bool (*visit)(void *context, const char *manifest, bool enabled), void *context)
{
    windows_list_registered(hive_of(key), path_of(key), view_of(key), visit, context);
}

int os_set_registered(struct layer_key key, const char *manifest, bool registered)
{
    wchar_t name[WIDE_PATH_MAX];
    if (!windows_widen(manifest, name, WIDE_PATH_MAX))
        return ENAMETOOLONG;
    HKEY opened;
    LSTATUS status = RegCreateKeyExW(hive_of(key), path_of(key), 0, NULL, 0, KEY_SET_VALUE | view_of(key),
                                     NULL, &opened, NULL);
    if (status == ERROR_SUCCESS) {
        const DWORD enabled = 0;
        status = registered
                     ? RegSetValueExW(opened, name, 0, REG_DWORD, (const BYTE *)&enabled, sizeof enabled)
                     : RegDeleteValueW(opened, name);
        RegCloseKey(opened);
    }
    SetLastError((DWORD)status);
    return status == ERROR_SUCCESS ? 0 : windows_errno();
}
