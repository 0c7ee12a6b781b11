// The part of platform.h that knows about call stacks and ELF modules.
#include <dlfcn.h>
#include <link.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "allocator/base/bits.h"
#include "layer/base/platform.h"

#if __has_include(<execinfo.h>)
#include <execinfo.h>
#define FALLBACK_UNWINDER backtrace
#else
#define FALLBACK_UNWINDER NULL
#endif

typedef int unwinder(void **addresses, int capacity);

static _Atomic(unwinder *) unwind;

// libunwind remembers the layout of each frame that it has seen, which makes it many times faster than the C
// library. It is loaded privately, since it also defines the functions that C++ exceptions go through.
void platform_prepare_stacks(void)
{
    if (unwind)
        return;
    // It cleans up after a thread later than ThreadSanitizer does, which then crashes.
    bool is_sanitized = dlsym(RTLD_DEFAULT, "__tsan_init");
    void *library = is_sanitized ? NULL : dlopen("libunwind.so.8", RTLD_NOW | RTLD_LOCAL);
    void *symbol = library ? dlsym(library, "unw_backtrace") : NULL;
    unwinder *function = FALLBACK_UNWINDER;
    if (symbol)
        memcpy(&function, &symbol, sizeof function);
    unwind = function;
}

size_t platform_capture_stack(void **addresses, size_t capacity)
{
    unwinder *function = unwind;
    int count = function ? function(addresses, (int)capacity) : 0;
    return count > 0 ? (size_t)count : 0;
}

static void read_build_id(const char *notes, const ElfW(Phdr) * segment, struct platform_module *module)
{
    uint64_t alignment = segment->p_align == 8 ? 8 : 4;
    for (uint64_t at = 0; at + sizeof(ElfW(Nhdr)) <= segment->p_memsz;) {
        ElfW(Nhdr) note;
        memcpy(&note, notes + at, sizeof note);
        uint64_t name = at + sizeof note, value = align_up(name + note.n_namesz, alignment);
        if (value + note.n_descsz > segment->p_memsz)
            return;
        bool is_id = note.n_type == NT_GNU_BUILD_ID && note.n_namesz == sizeof ELF_NOTE_GNU &&
                     memcmp(notes + name, ELF_NOTE_GNU, sizeof ELF_NOTE_GNU) == 0 &&
                     note.n_descsz <= (sizeof module->build_id - 1) / 2;
        for (size_t i = 0; is_id && i < note.n_descsz; i++)
            snprintf(module->build_id + 2 * i, sizeof "ff", "%02x", (unsigned char)notes[value + i]);
        at = align_up(value + note.n_descsz, alignment);
    }
}

struct search {
    uintptr_t address;
    struct platform_module *module;
};

static int look_in(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    const struct search *search = context;
    const ElfW(Phdr) *end = info->dlpi_phdr + info->dlpi_phnum;
    bool is_here = false;
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++)
        is_here |= segment->p_type == PT_LOAD &&
                   search->address - info->dlpi_addr - segment->p_vaddr < segment->p_memsz;
    if (!is_here)
        return 0;
    struct platform_module *module = search->module;
    module->base = info->dlpi_addr;
    module->is_program = !*info->dlpi_name;
    snprintf(module->path, sizeof module->path, "%s", info->dlpi_name);
    *module->build_id = '\0';
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++)
        if (segment->p_type == PT_NOTE)
            read_build_id((const char *)(info->dlpi_addr + segment->p_vaddr), segment, module);
    return 1;
}

bool platform_find_module(uintptr_t address, struct platform_module *module)
{
    if (!dl_iterate_phdr(look_in, &(struct search){address, module}))
        return false;
    char absolute[PLATFORM_PATH_MAX];
    if (*module->path != '/' &&
        (module->is_program ? platform_executable_path(absolute, sizeof absolute)
                            : platform_absolute_path(module->path, absolute, sizeof absolute) == 0))
        memcpy(module->path, absolute, strlen(absolute) + 1);
    return true;
}
