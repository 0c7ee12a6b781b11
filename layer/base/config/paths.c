#include "layer/base/config/paths.h"

#include <string.h>

#include "layer/base/config/names.h"
#include "layer/base/path.h"

// The length of the part that stands for the home folder, or 0.
static size_t home_prefix(const char *path)
{
    static const char *const spellings[] = {"~", "$HOME", "${HOME}"};
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        size_t length = strlen(spellings[i]);
        if (strncmp(path, spellings[i], length) == 0 && path_is_separator(path[length]))
            return length;
    }
    return 0;
}

static bool expand(const char *path, bool has_placeholders, char expanded[PLATFORM_PATH_MAX])
{
    const char *home = platform_environment(PLATFORM_HOME_VARIABLE);
    size_t prefix = home ? home_prefix(path) : 0, length = 0;
    for (; prefix && *home && length + 2 < PLATFORM_PATH_MAX; home++) {
        if (*home == '%' && has_placeholders)
            expanded[length++] = '%';
        expanded[length++] = *home;
    }
    size_t rest = strlen(path + prefix);
    if ((prefix && *home) || length + rest >= PLATFORM_PATH_MAX)
        return false;
    memcpy(expanded + length, path + prefix, rest + 1);
    return true;
}

bool path_expand_home(const char *path, char expanded[PLATFORM_PATH_MAX])
{
    return expand(path, false, expanded);
}

// Returns whether it warned.
static bool warn_of_escapes(const struct reader *reader, const char *path)
{
    const char *control = strpbrk(path, "\b\f\n\r\t");
    if (control)
        reader_doubt(reader,
                     "holds a control character, which is what \\t, \\n, \\r, \\b and \\f mean in JSON: "
                     "double the backslashes of a path, or write / for them");
    return control;
}

// Such as %TEMP%\stats.json. The placeholders are in lower case.
static bool starts_with_windows_variable(const char *path)
{
    return path[0] == '%' && path[1] >= 'A' && path[1] <= 'Z' && strchr(path + 2, '%');
}

static void warn_of_output(const struct reader *reader, const char *path)
{
    static const char *const switches[] = {"0", "1", "true", "false", "on", "off", "yes", "no", "none", NULL};
    if (warn_of_escapes(reader, path))
        return;
    if (!PLATFORM_IS_WINDOWS && (path_has_drive(path) || strchr(path, '\\')))
        reader_doubt(reader,
                     "\"%.80s\" looks like a Windows path; the layer needs a Linux one, even under Wine",
                     path);
    else if (*path == '~' || *path == '$' || starts_with_windows_variable(path))
        reader_doubt(
            reader,
            "\"%.80s\" is taken as it is: only ~/ and $HOME/ are expanded, if " PLATFORM_HOME_VARIABLE
            " is set",
            path);
    else if (name_find(path, switches) != NAME_NOT_FOUND)
        reader_doubt(reader, "\"%.80s\" is taken as the name of a file; for no file, leave the setting out",
                     path);
}

static bool read_path(const struct reader *reader, const struct field *field, const char *text, void *member)
{
    bool is_output = field->type == &field_output_path;
    if (!expand(text, is_output, member))
        return reader_fail(reader, "is longer than %d bytes", PLATFORM_PATH_MAX - 1);
    if (is_output)
        warn_of_output(reader, member);
    else
        warn_of_escapes(reader, member);
    return true;
}

const struct field_type field_output_path = {read_path, field_read_string, field_format_text};
const struct field_type field_program_path = {read_path, field_read_string, field_format_text};
