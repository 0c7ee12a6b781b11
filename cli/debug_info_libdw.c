// ELF and DWARF, through elfutils' libdw. It is loaded when first needed, so the tool runs without it.
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <dwarf.h>
#include <elfutils/libdwfl.h>

#include "allocator/base/compiler.h"
#include "cli/debug_info.h"
#include "cli/platform.h"
#include "layer/base/log.h"

#define LIBDW "libdw.so.1"
#define BUILD_ID_MAX sizeof((struct platform_module){0}.build_id)
// Of the tree of entries, and so of inlined calls.
#define DEPTH_MAX 128

// clang-format off
#define LIBDW_FUNCTIONS(X) \
    X(dwfl_begin) X(dwfl_end) X(dwfl_report_elf) X(dwfl_report_end) X(dwfl_module_getelf) \
    X(dwfl_module_build_id) X(dwfl_build_id_find_debuginfo) X(dwfl_module_getsymtab) \
    X(dwfl_module_getsym_info) X(dwfl_module_addrdie) X(dwarf_ranges) \
    X(dwfl_module_nextcu) X(dwarf_haspc) X(dwarf_child) X(dwarf_siblingof) X(dwarf_tag) X(dwarf_attr) \
    X(dwarf_attr_integrate) X(dwarf_formstring) X(dwarf_formudata) X(dwarf_getsrc_die) X(dwarf_linesrc) \
    X(dwarf_lineno) X(dwarf_getsrcfiles) X(dwarf_filesrc)
// clang-format on

typedef char *demangler(const char *name, char *buffer, size_t *length, int *status);

#define DECLARE_FUNCTION(name) TYPE_OF(name) *(name);
static struct {
    bool was_tried, is_loaded;
    demangler *demangle; // optional
    LIBDW_FUNCTIONS(DECLARE_FUNCTION)
} dw;

// Symbols or units by address. libdw would go through all of them for each frame.
struct index {
    struct span {
        uint64_t start, end;
        const char *symbol;
        Dwarf_Die *unit;
        size_t rank; // among those with one start; the highest is found
    } * spans;
    size_t count, capacity;
    bool is_built;
};

struct debug_info {
    Dwfl *session;
    Dwfl_Module *module;
    struct index symbols, units;
    Dwarf_Addr bias; // of the units
    char build_id[BUILD_ID_MAX];
};

static bool load_libraries(void)
{
    if (dw.was_tried)
        return dw.is_loaded;
    dw.was_tried = true;
    void *library = os_open_library(LIBDW);
    dw.is_loaded = library;
#define FIND_FUNCTION(name)                                                                                  \
    dw.is_loaded = dw.is_loaded && (dw.name = (TYPE_OF(dw.name))os_find_function(library, #name));
    LIBDW_FUNCTIONS(FIND_FUNCTION)
    if (!dw.is_loaded)
        log_message(LOG_WARNING, "call sites are shown as module and offset, for lack of elfutils' " LIBDW);
    void *runtime = os_open_library("libstdc++.so.6");
    dw.demangle = runtime ? (demangler *)os_find_function(runtime, "__cxa_demangle") : NULL;
    return dw.is_loaded;
}

// The path comes from a dump, and may name a pipe or a device.
static int open_ordinary_file(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)
                                                               : -1;
}

static Dwfl_Callbacks callbacks;

static struct debug_info *open_module(const char *path)
{
    struct debug_info *info = calloc(1, sizeof *info);
    int file = info && (info->session = dw.dwfl_begin(&callbacks)) ? open_ordinary_file(path) : -1;
    if (file >= 0 && !(info->module = dw.dwfl_report_elf(info->session, path, path, file, 0, true)))
        close(file);
    GElf_Addr address;
    if (!info || !info->module || dw.dwfl_report_end(info->session, NULL, NULL) != 0 ||
        !dw.dwfl_module_getelf(info->module, &address)) {
        debug_info_close(info);
        return NULL;
    }
    const unsigned char *id;
    int length = dw.dwfl_module_build_id(info->module, &id, &address);
    for (size_t i = 0; (int)i < length && (size_t)length < BUILD_ID_MAX / 2 + 1; i++)
        snprintf(info->build_id + 2 * i, sizeof "ff", "%02x", id[i]);
    return info;
}

static bool is_same_build(const char *path, const char *other_path)
{
    struct debug_info *one = open_module(path), *other = open_module(other_path);
    bool is_same = one && other && strcmp(one->build_id, other->build_id) == 0;
    debug_info_close(one);
    debug_info_close(other);
    return is_same;
}

// In place of libdw's standard search, which goes on to ask the servers in DEBUGINFOD_URLS.
static int find_debug_file(Dwfl_Module *module, void **user_data, const char *name, Dwarf_Addr base,
                           const char *path, const char *link, GElf_Word checksum, char **found)
{
    static const char *const places[][2] = {{"", ""}, {"", ".debug/"}, {"/usr/lib/debug", ""}};
    int file = dw.dwfl_build_id_find_debuginfo(module, user_data, name, base, path, link, checksum, found);
    const char *slash = link && path ? strrchr(path, '/') : NULL;
    for (size_t i = 0; file < 0 && slash && i < sizeof places / sizeof *places; i++) {
        char candidate[2 * PLATFORM_PATH_MAX];
        snprintf(candidate, sizeof candidate, "%s%.*s/%s%s", places[i][0], (int)(slash - path), path,
                 places[i][1], link);
        if (strcmp(candidate, path) != 0 && is_same_build(candidate, path) &&
            (file = open_ordinary_file(candidate)) >= 0)
            *found = strdup(candidate);
    }
    return file;
}

struct debug_info *debug_info_open(const char *path, const char *build_id)
{
    callbacks.find_debuginfo = find_debug_file;
    struct debug_info *info = load_libraries() ? open_module(path) : NULL;
    if (!info || strcmp(info->build_id, build_id) == 0)
        return info;
    log_message(LOG_WARNING, "%s is no longer the build that ran, so its call sites are shown as offsets",
                path);
    debug_info_close(info);
    return NULL;
}

void debug_info_close(struct debug_info *info)
{
    if (!info)
        return;
    if (info->session)
        dw.dwfl_end(info->session);
    free(info->symbols.spans);
    free(info->units.spans);
    free(info);
}

// What finds no memory is left out, and its frames stay offsets.
static void index_add(struct index *index, struct span span)
{
    if (span.start >= span.end)
        return;
    if (index->count == index->capacity) {
        size_t capacity = 2 * index->capacity + 1;
        struct span *spans =
            capacity < SIZE_MAX / sizeof span ? realloc(index->spans, capacity * sizeof span) : NULL;
        if (!spans)
            return;
        index->spans = spans;
        index->capacity = capacity;
    }
    index->spans[index->count++] = span;
}

static int compare_spans(const void *left, const void *right)
{
    const struct span *a = left, *b = right;
    if (a->start != b->start)
        return a->start < b->start ? -1 : 1;
    return (a->rank > b->rank) - (a->rank < b->rank);
}

static void index_sort(struct index *index)
{
    if (index->count > 0)
        qsort(index->spans, index->count, sizeof *index->spans, compare_spans);
    index->is_built = true;
}

// All zero if none has the address.
static struct span index_find(const struct index *index, uint64_t address)
{
    size_t low = 0;
    for (size_t high = index->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (index->spans[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && address < index->spans[low - 1].end ? index->spans[low - 1] : (struct span){0};
}

static void index_symbols(struct debug_info *info)
{
    int count = dw.dwfl_module_getsymtab(info->module);
    for (int i = 1; i < count; i++) {
        GElf_Sym symbol;
        GElf_Addr address;
        const char *name = dw.dwfl_module_getsym_info(info->module, i, &symbol, &address, NULL, NULL, NULL);
        if (!name || !*name || symbol.st_shndx == SHN_UNDEF || GELF_ST_TYPE(symbol.st_info) == STT_TLS)
            continue;
        // Of several names for one function, the first that is global, or else weak.
        unsigned binding = GELF_ST_BIND(symbol.st_info);
        size_t visibility = binding == STB_GLOBAL ? 3 : binding == STB_LOCAL ? 1 : 2;
        index_add(&info->symbols, (struct span){address, address + symbol.st_size, .symbol = name,
                                                .rank = visibility * (size_t)count - (size_t)i});
    }
    index_sort(&info->symbols);
}

static const char *find_symbol(struct debug_info *info, uint64_t offset)
{
    if (!info->symbols.is_built)
        index_symbols(info);
    return index_find(&info->symbols, offset).symbol;
}

static void index_units(struct debug_info *info)
{
    size_t rank = SIZE_MAX;
    for (Dwarf_Die *unit = NULL; (unit = dw.dwfl_module_nextcu(info->module, unit, &info->bias)); rank--) {
        Dwarf_Addr base, start, end;
        for (ptrdiff_t next = 0; (next = dw.dwarf_ranges(unit, next, &base, &start, &end)) > 0;)
            index_add(&info->units, (struct span){start, end, .unit = unit, .rank = rank});
    }
    index_sort(&info->units);
}

// Clang leaves out the table of addresses that libdw relies on.
static Dwarf_Die *find_unit(struct debug_info *info, uint64_t offset, Dwarf_Addr *bias)
{
    Dwarf_Die *unit = dw.dwfl_module_addrdie(info->module, offset, bias);
    if (unit && dw.dwarf_haspc(unit, offset - *bias) == 1)
        return unit;
    if (!info->units.is_built)
        index_units(info);
    *bias = info->bias;
    return index_find(&info->units, offset - *bias).unit;
}

struct search {
    Dwarf_Addr address;
    bool looks_everywhere;          // and not only in namespaces, which is much quicker and mostly enough
    Dwarf_Die functions[DEPTH_MAX]; // outermost first
    size_t count;
};

static bool find_functions(struct search *search, Dwarf_Die *parent, size_t depth)
{
    Dwarf_Die entry;
    int end = depth < DEPTH_MAX ? dw.dwarf_child(parent, &entry) : 1;
    for (; end == 0; end = dw.dwarf_siblingof(&entry, &entry)) {
        int tag = dw.dwarf_tag(&entry);
        bool is_function = tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine;
        if ((is_function || tag == DW_TAG_lexical_block) && dw.dwarf_haspc(&entry, search->address) == 1) {
            if (is_function)
                search->functions[search->count++] = entry;
            find_functions(search, &entry, depth + 1);
            return true;
        }
        if ((search->looks_everywhere || tag == DW_TAG_namespace) &&
            find_functions(search, &entry, depth + 1))
            return true;
    }
    return false;
}

static const char *text_of(Dwarf_Die *entry, unsigned name)
{
    Dwarf_Attribute attribute;
    return dw.dwarf_formstring(dw.dwarf_attr_integrate(entry, name, &attribute));
}

static bool is_mangled(const char *name)
{
    return name && strncmp(name, "_Z", 2) == 0;
}

// A mangled name is preferred, since it has the class and the namespace. `symbol` may be NULL.
static const char *name_of(Dwarf_Die *function, const char *symbol)
{
    const char *mangled = text_of(function, DW_AT_linkage_name), *plain = text_of(function, DW_AT_name);
    return is_mangled(mangled) ? mangled : is_mangled(symbol) || !plain ? symbol : plain;
}

static struct source_place place_of_call(Dwarf_Die *unit, Dwarf_Die *inlined)
{
    Dwarf_Attribute attribute;
    Dwarf_Word file, line;
    Dwarf_Files *files;
    if (dw.dwarf_formudata(dw.dwarf_attr(inlined, DW_AT_call_file, &attribute), &file) != 0 ||
        dw.dwarf_formudata(dw.dwarf_attr(inlined, DW_AT_call_line, &attribute), &line) != 0 ||
        dw.dwarf_getsrcfiles(unit, &files, NULL) != 0)
        return (struct source_place){0};
    return (struct source_place){.file = dw.dwarf_filesrc(files, (size_t)file, NULL, NULL),
                                 .line = (uint32_t)line};
}

void debug_info_find(struct debug_info *info, uint64_t offset,
                     void (*visit)(void *context, const struct source_place *place), void *context)
{
    Dwarf_Addr bias = 0;
    Dwarf_Die *unit = find_unit(info, offset, &bias);
    struct search search = {.address = offset - bias};
    if (unit && !find_functions(&search, unit, 0)) {
        search.looks_everywhere = true;
        find_functions(&search, unit, 0);
    }
    Dwarf_Line *line = unit ? dw.dwarf_getsrc_die(unit, search.address) : NULL;
    struct source_place place = {0};
    int number;
    if (line && dw.dwarf_lineno(line, &number) == 0)
        place = (struct source_place){.file = dw.dwarf_linesrc(line, NULL, NULL), .line = (uint32_t)number};
    do {
        Dwarf_Die *function = search.count > 0 ? &search.functions[--search.count] : NULL;
        place.is_inlined = search.count > 0;
        const char *symbol = place.is_inlined ? NULL : find_symbol(info, offset);
        const char *name = function ? name_of(function, symbol) : symbol;
        char *demangled = dw.demangle && is_mangled(name) ? dw.demangle(name, NULL, NULL, &number) : NULL;
        place.function = demangled ? demangled : name;
        visit(context, &place);
        free(demangled);
        if (place.is_inlined)
            place = place_of_call(unit, function);
    } while (search.count > 0);
}
