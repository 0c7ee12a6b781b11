// Windows's DbgHelp, which reads the PDB file that a module names or has beside it. Wine's reads DWARF too.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/debug_info.h"
#include "layer/base/path.h"
#include "layer/base/platform_windows.h"

#include <dbghelp.h> // after windows.h

// Each module has a session of its own, so all can pretend to be loaded here.
#define MODULE_BASE 0x10000000U
#define NAME_MAX_LENGTH 1024

struct debug_info {
    char function[3 * NAME_MAX_LENGTH], file[PLATFORM_PATH_MAX];
};

static bool is_that_build(struct debug_info *info, const char *build_id)
{
    IMAGEHLP_MODULEW64 module = {.SizeOfStruct = sizeof module};
    // With only exports to go by, most addresses would get the name of another function.
    if (!SymGetModuleInfoW64(info, MODULE_BASE, &module) || module.SymType == SymExport)
        return false;
    char found[32];
    snprintf(found, sizeof found, WINDOWS_BUILD_ID_FORMAT, module.TimeDateStamp, module.ImageSize);
    return !*build_id || strcmp(found, build_id) == 0;
}

struct debug_info *debug_info_open(const char *path, const char *build_id)
{
    // A dump may come from anyone, so it must not lead to a network share, which would get the user's
    // credentials.
    wchar_t file[WIDE_PATH_MAX], directory[WIDE_PATH_MAX];
    if (!path_has_drive(path) || strchr(path, '*') || windows_is_device(path) ||
        !windows_widen_path(path, file))
        return NULL;
    // Giving a search path keeps symbol servers out. Where it would be split, only the file's own name for
    // its PDB is left.
    wcscpy(directory, file);
    *wcsrchr(directory, L'\\') = L'\0';
    struct debug_info *info = malloc(sizeof *info);
    SymSetOptions(SYMOPT_UNDNAME | SYMOPT_LOAD_LINES | SYMOPT_FAIL_CRITICAL_ERRORS | SYMOPT_NO_PROMPTS);
    if (!info || !SymInitializeW(info, wcschr(directory, L';') ? L"." : directory, FALSE)) {
        free(info);
        return NULL;
    }
    if (SymLoadModuleExW(info, NULL, file, NULL, MODULE_BASE, 0, NULL, 0) && is_that_build(info, build_id))
        return info;
    debug_info_close(info);
    return NULL;
}

void debug_info_close(struct debug_info *info)
{
    SymCleanup(info);
    free(info);
}

void debug_info_find(struct debug_info *info, uint64_t offset,
                     void (*visit)(void *context, const struct source_place *place), void *context)
{
    union {
        SYMBOL_INFOW symbol;
        char room[sizeof(SYMBOL_INFOW) + NAME_MAX_LENGTH * sizeof(wchar_t)];
    } found = {.room = {0}};
    found.symbol.SizeOfStruct = sizeof found.symbol;
    found.symbol.MaxNameLen = NAME_MAX_LENGTH;
    IMAGEHLP_LINEW64 line = {.SizeOfStruct = sizeof line};
    DWORD64 into_symbol;
    DWORD into_line;
    struct source_place place = {0};
    if (SymFromAddrW(info, MODULE_BASE + offset, &into_symbol, &found.symbol) &&
        (found.symbol.Size == 0 || into_symbol < found.symbol.Size) &&
        windows_narrow(found.symbol.Name, info->function, sizeof info->function))
        place.function = info->function;
    if (place.function && SymGetLineFromAddrW64(info, MODULE_BASE + offset, &into_line, &line) &&
        windows_narrow(line.FileName, info->file, sizeof info->file)) {
        place.file = info->file;
        place.line = line.LineNumber;
    }
    visit(context, &place);
}
