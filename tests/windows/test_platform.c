// What is delicate in the layer's Windows port: paths, and who may use the monitor's pipe.
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "layer/base/platform_windows.h"
#include "tests/support/check.h"
#include "tests/support/files.h"

#define LONG_REPLY_BYTES (3 * MIB + 1)

static void files_have_long_names_in_any_script(void **state)
{
    (void)state;
    char start[TEMP_PATH_MAX], path[PLATFORM_PATH_MAX], absolute[PLATFORM_PATH_MAX];
    temp_file_create(start, NULL);
    // Nearly as long as one name may be, which takes the whole path past 260 characters.
    snprintf(path, sizeof path, "%s \u00e9\u65e5\U0001f3ae %0218d", start, 0);
    assert_int_equal(platform_absolute_path(path, absolute, sizeof absolute), 0);
    assert_true(strlen(absolute) > MAX_PATH && absolute[1] == ':');

    assert_int_equal(platform_replace_file(path, "old", 3), 0);
    assert_int_equal(platform_replace_file(absolute, "new\n", 4), 0);
    assert_true(platform_same_file(path, absolute));
    assert_int_equal(platform_create_file(path, 0, NULL), EEXIST);
    char *bytes;
    size_t length;
    assert_int_equal(platform_read_file(path, 3, &bytes, &length), EFBIG);
    assert_int_equal(platform_read_file(path, 4, &bytes, &length), 0);
    assert_memory_equal(bytes, "new\n", 4);
    free(bytes);
    platform_remove_file(path);
    assert_int_equal(platform_read_file(path, 4, &bytes, &length), ENOENT);
    assert_int_equal(platform_replace_file("NUL", "", 0), EINVAL);
    assert_int_equal(platform_replace_file(".", "", 0), EISDIR);
}

static void a_variable_stays_as_it_was_read(void **state)
{
    (void)state;
    setenv("vma_test_value", "\u65e5\u672c", 1);
    const char *first = platform_environment("VMA_TEST_VALUE");
    setenv("vma_test_value", "other", 1);
    assert_string_equal(platform_environment("VMA_TEST_VALUE"), "other");
    assert_string_equal(first, "\u65e5\u672c");
    size_t index = 0;
    while (platform_environment_entry(index) &&
           strcmp(platform_environment_entry(index), "VMA_TEST_VALUE=other") != 0)
        index++;
    assert_non_null(platform_environment_entry(index));
    setenv("vma_test_value", "", 1);
    assert_null(platform_environment("VMA_TEST_VALUE"));
}

static char *answer(const char *request, size_t *length)
{
    *length = LONG_REPLY_BYTES;
    char *reply = malloc(*length);
    return reply ? memset(reply, *request, *length) : NULL;
}

static HANDLE connect_to_own_pipe(void)
{
    wchar_t name[PIPE_NAME_MAX];
    windows_name_pipe(platform_process_id(), name);
    HANDLE pipe = CreateFileW(name, GENERIC_READ | GENERIC_WRITE, 0, NULL, OPEN_EXISTING, 0, NULL);
    require(pipe != INVALID_HANDLE_VALUE);
    return pipe;
}

static void the_server_answers_in_full_and_can_start_again(void **state)
{
    (void)state;
    for (int round = 0; round < 3; round++) {
        struct platform_worker *server;
        assert_int_equal(platform_server_start(answer, &server), 0);
        CloseHandle(connect_to_own_pipe()); // a client that leaves without a word
        char *reply;
        size_t length;
        for (const char *request = "abc"; *request; request++) {
            assert_int_equal(platform_server_ask(platform_process_id(), request, &reply, &length), 0);
            assert_int_equal(length, LONG_REPLY_BYTES);
            assert_int_equal(strspn(reply, (const char[]){*request, '\0'}), length);
            free(reply);
        }
        platform_worker_stop(server);
        assert_int_equal(platform_server_ask(platform_process_id(), "a", &reply, &length), ECONNREFUSED);
    }
}

// Wine has only one user, so this reads the permissions rather than tries them.
static void the_pipe_admits_only_this_user(void **state)
{
    (void)state;
    struct platform_worker *server;
    assert_int_equal(platform_server_start(answer, &server), 0);
    HANDLE pipe = connect_to_own_pipe();
    static DWORD security[256];
    DWORD size;
    require(GetKernelObjectSecurity(pipe, DACL_SECURITY_INFORMATION, security, sizeof security, &size));
    CloseHandle(pipe);
    platform_worker_stop(server);

    BOOL is_present, is_default;
    ACL *list;
    ACCESS_ALLOWED_ACE *entry;
    struct windows_user storage;
    require(GetSecurityDescriptorDacl(security, &is_present, &list, &is_default) && is_present && list);
    assert_int_equal(list->AceCount, 1);
    require(GetAce(list, 0, (void **)&entry));
    assert_int_equal(entry->Header.AceType, ACCESS_ALLOWED_ACE_TYPE);
    assert_true(EqualSid(&entry->SidStart, windows_user_of(GetCurrentProcess(), &storage)));
}

static void a_pipe_that_another_has_made_is_not_used(void **state)
{
    (void)state;
    uint32_t no_process = platform_process_id() + 1; // ids are multiples of four
    wchar_t name[PIPE_NAME_MAX];
    windows_name_pipe(no_process, name);
    HANDLE pipe = CreateNamedPipeW(name, PIPE_ACCESS_DUPLEX, 0, PIPE_UNLIMITED_INSTANCES, 64, 64, 0, NULL);
    require(pipe != INVALID_HANDLE_VALUE);
    char *reply;
    size_t length;
    assert_int_equal(platform_server_ask(no_process, "a", &reply, &length), EACCES);
    CloseHandle(pipe);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_have_long_names_in_any_script),
        cmocka_unit_test(a_variable_stays_as_it_was_read),
        cmocka_unit_test(the_server_answers_in_full_and_can_start_again),
        cmocka_unit_test(the_pipe_admits_only_this_user),
        cmocka_unit_test(a_pipe_that_another_has_made_is_not_used),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
