#include "layer/base/cleared_memory.h"

#include "layer/base/chain.h"
#include "layer/base/platform.h"

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

// Those for which RADV or NVK of Mesa 25.0 to 26.1 clear memory. Other drivers and newer kernels clear it for
// everybody, so the lists hold on any driver. Like Mesa, the first two match any part of the name.
static const char *const engines[] = {"vkd3d", "Quantic Dream Engine"};
static const char *const applications[] = {"DOOMEternal",    "DOOMTheDarkAges", "Fledge",
                                           "GPUScoreVulkan", "Rage 2",          "Red Dead Redemption 2",
                                           "TDTD",           "TheGreatCircle"};
static const char *const executables[] = {"7DaysToDie.x86",
                                          "7DaysToDie.x86_64",
                                          "amtrucks",
                                          "BlackGeyser.x86_64",
                                          "Crystal Project.bin.x86_64",
                                          "csgo_linux64",
                                          "enshrouded.exe",
                                          "Exanima.exe",
                                          "PathOfExile_x64Steam.exe",
                                          "PathOfExileSteam.exe",
                                          "RocketLeague",
                                          "runner",
                                          "X4"};
#define ENGINE_PREFIX "UnrealEngine"

static bool contains_any(const char *name, const char *const *parts, size_t count)
{
    for (size_t i = 0; name && i < count; i++)
        if (strstr(name, parts[i]))
            return true;
    return false;
}

// Mesa takes any start of the word "all" for every flag.
static bool has_debug_flag(const char *variable, const char *flag)
{
    const char *word = platform_environment(variable);
    for (size_t length = 0; word && *word; word += length ? length : 1) {
        length = strcspn(word, ", \n");
        if (length > 0 && (strncmp(word, "all", length) == 0 ||
                           (length == strlen(flag) && strncmp(word, flag, length) == 0)))
            return true;
    }
    return false;
}

static bool is_true(const char *variable)
{
    const char *value = platform_environment(variable);
    return value && strcmp(value, "true") == 0;
}

static bool is_listed_executable(void)
{
    char buffer[PLATFORM_PATH_MAX];
    const char *names[] = {platform_environment("MESA_DRICONF_EXECUTABLE_OVERRIDE"),
                           platform_environment("MESA_PROCESS_NAME"), platform_invocation_name(),
                           platform_executable_name(buffer, sizeof buffer)};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (names[i] && names_include(executables, COUNT_OF(executables), names[i]))
            return true;
    return false;
}

bool program_counts_on_zeros(const VkApplicationInfo *application)
{
    const char *engine = application ? application->pEngineName : NULL;
    return contains_any(engine, engines, COUNT_OF(engines)) ||
           (engine && strncmp(engine, ENGINE_PREFIX, strlen(ENGINE_PREFIX)) == 0) ||
           (application &&
            contains_any(application->pApplicationName, applications, COUNT_OF(applications))) ||
           is_listed_executable() || has_debug_flag("RADV_DEBUG", "zerovram") ||
           has_debug_flag("NVK_DEBUG", "zero_memory") || is_true("radv_zero_vram") || is_true("vk_zero_vram");
}
