// The check of all guard margins.
#include "allocator/usage.h"
#include "layer/core/memory/contents.h"
#include "layer/features/extension/custom_pools.h"

struct inspection {
    struct core *core;
    const struct pool *only; // or NULL
    uint32_t types;
    VkResult failure;
    VkCorruptionReportVMA report;
};

static void inspect_block(void *context, const struct pool *pool, const struct block *block)
{
    struct inspection *inspection = context;
    VkCorruptionReportVMA *report = &inspection->report;
    if ((inspection->only && pool != inspection->only) || !(inspection->types >> block->type & 1))
        return;
    for (const struct range *range = block->first; range; range = range->after) {
        if (!range_is_live(range) || !contents_have_guard(inspection->core, range))
            continue;
        uint64_t offset = 0;
        VkResult result = contents_check_guard_locked(inspection->core, range, &offset);
        if (result != VK_SUCCESS) {
            inspection->failure = result;
            return;
        }
        report->checkedCount++;
        if (offset != GUARD_INTACT && report->corruptedCount++ == 0) {
            report->memory = handles_make(&inspection->core->handles, range);
            report->offset = offset;
        }
    }
}

static uint32_t guarded_types(const struct extension *extension, const struct pool *only)
{
    uint32_t types = 0;
    for (uint32_t type = 0;
         extension->device->config->guard_margin > 0 && type < extension->core->allocator.type_count; type++)
        if (memory_type_is_mappable(extension->device->physical, type) &&
            (!only || only->settings.type == type))
            types |= 1U << type;
    return types;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CheckCorruptionVMA(VkDevice handle, VkMemoryPoolVMA pool_handle,
                                                        uint32_t types, VkCorruptionReportVMA *report)
{
    static const char command[] = "vkCheckCorruptionVMA";
    struct extension *extension = extension_from(handle);
    VkCorruptionReportVMA unread = {.sType = VK_STRUCTURE_TYPE_CORRUPTION_REPORT_VMA};
    if (!report)
        report = &unread;
    struct pool *pool = NULL;
    VkResult result = check_structure(command, report, unread.sType);
    if (result == VK_SUCCESS)
        result = custom_pools_find_optional(extension, command, pool_handle, &pool);
    if (result != VK_SUCCESS)
        return result;

    struct inspection inspection = {
        .core = extension->core,
        .only = pool,
        .types = guarded_types(extension, pool) & (types ? types : UINT32_MAX),
        .report = {.sType = report->sType, .pNext = report->pNext},
    };
    struct allocator_usage usage;
    if (inspection.types)
        usage_visit(&extension->core->allocator,
                    &(struct usage_visitor){.context = &inspection, .block = inspect_block}, &usage);
    else
        inspection.failure = VK_ERROR_FEATURE_NOT_PRESENT;
    *report = inspection.report;
    return report->corruptedCount > 0 ? VK_ERROR_MEMORY_CORRUPTED_VMA : inspection.failure;
}
