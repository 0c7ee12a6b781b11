#include "layer/features/statistics/program.h"

#include <stdio.h>
#include <string.h>

#include "layer/base/config/names.h"
#include "layer/base/path.h"

// Whether it only runs other programs, so that its name says nothing.
static bool is_interpreter(const char *executable)
{
    static const char *const patterns[] = {
        "wine",  "wine64",   "wine*-preloader", "python*", "pypy*", "java",
        "javaw", "mono",     "mono-sgen",       "dotnet",  "node",  "nodejs",
        "deno",  "bun",      "electron",        "ruby*",   "perl",  "perl5*",
        "php*",  "lua",      "lua5*",           "luajit*", "love",  "julia",
        "qml",   "qmlscene", "ld-*.so*",        "qemu-*",  "box64", "box86",
        "FEX*",
    };
    char name[PLATFORM_PATH_MAX];
    path_fold_executable(executable, name);
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++)
        if (name_fits(name, patterns[i]))
            return true;
    return false;
}

// NULL unless the command is a Windows program, as it is under Wine.
static const char *windows_name(void)
{
    const char *name = platform_command();
    for (const char *separator; (separator = strpbrk(name, "/\\"));)
        name = separator + 1;
    const char *extension = strrchr(name, '.');
    return extension && name_equals(extension, ".exe") ? name : NULL;
}

void program_identify(struct program *program, const char *application)
{
    char path[PLATFORM_PATH_MAX];
    const char *name = platform_executable_name(path, sizeof path);
    snprintf(program->executable, sizeof program->executable, "%s", name);
    snprintf(program->application, sizeof program->application, "%s", application);
    if (is_interpreter(name) && *application)
        name = application;
    else if (is_interpreter(name) && windows_name())
        name = windows_name();
    snprintf(program->name, sizeof program->name, "%s", name);
}
