// Win32 handles to memory. Wine has none, so the simulated GPU offers them.
#define VK_USE_PLATFORM_WIN32_KHR
#include <vulkan/vulkan.h>

#include "tests/extension/client.h"

#define OPAQUE_WIN32 VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_BIT
#define GLOBAL_SHARE VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_WIN32_KMT_BIT

static const VkExportMemoryWin32HandleInfoKHR attributes = {
    .sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_WIN32_HANDLE_INFO_KHR, .dwAccess = GENERIC_ALL};
static const VkExportMemoryAllocateInfo export = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, &attributes,
                                                  OPAQUE_WIN32 | GLOBAL_SHARE};

static void open_with_win32_handles(void)
{
    client_open_with(&(struct rig_options){
        .profile = "discrete",
        .harness.device_extensions = NAMES("VK_KHR_external_memory_win32", "VK_NV_external_memory_win32")});
}

// The simulated GPU aborts unless it gets its own exportable memory, and gives that memory's size as a
// global share handle.
static void assert_exports(VkDeviceMemory memory, VkDeviceSize size)
{
    const VkMemoryGetWin32HandleInfoKHR info = {VK_STRUCTURE_TYPE_MEMORY_GET_WIN32_HANDLE_INFO_KHR, NULL,
                                                memory, GLOBAL_SHARE};
    HANDLE handle = NULL, older = NULL;
    assert_vk(DEVICE_PROC(&rig.harness, vkGetMemoryWin32HandleKHR)(device, &info, &handle));
    assert_vk(DEVICE_PROC(&rig.harness, vkGetMemoryWin32HandleNV)(device, memory, GLOBAL_SHARE, &older));
    assert_int_equal((uintptr_t)handle, size);
    assert_int_equal((uintptr_t)older, size);
}

static bool is_pooled_with(const void *chain)
{
    VkDeviceMemory memory;
    assert_vk(memory_try_allocate(&rig.harness, KIB, 0, chain, &memory));
    bool pooled = rig_is_pooled(&rig, memory);
    if (chain == &export)
        assert_exports(memory, KIB);
    vkFreeMemory(device, memory, NULL);
    return pooled;
}

static void only_what_is_imported_or_exported_is_not_pooled(void **state)
{
    (void)state;
    open_with_win32_handles();
    VkImportMemoryWin32HandleInfoKHR import = {.sType =
                                                   VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR};
    VkImportMemoryWin32HandleInfoNV older = {.sType = VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_NV};
    assert_true(is_pooled_with(&attributes));
    assert_true(is_pooled_with(&import));
    assert_true(is_pooled_with(&older));
    import.handleType = older.handleType = OPAQUE_WIN32;
    assert_false(is_pooled_with(&import));
    assert_false(is_pooled_with(&older));
    assert_false(is_pooled_with(&export));

    VkStatisticsVMA statistics = {.sType = VK_STRUCTURE_TYPE_STATISTICS_VMA};
    assert_vk(vma.GetStatistics(device, &statistics));
    assert_int_equal(statistics.untouchedCounts[VK_UNTOUCHED_REASON_EXTERNAL_VMA], 3);
}

static void an_allocation_in_an_exportable_pool_exports_its_block(void **state)
{
    (void)state;
    open_with_win32_handles();
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.blockSize = 2 * MIB, .pMemoryAllocateNext = &export));
    VkDeviceMemory memory = allocate(KIB, OPTIONS(.pool = pool));
    assert_true(rig_is_pooled(&rig, memory));
    assert_exports(memory, 2 * MIB);
    FREE(memory);
}

// The simulated GPU aborts if it is asked twice for a block's, which is a handle to this process.
static void each_allocation_of_a_block_gets_an_nt_handle_of_its_own(void **state)
{
    (void)state;
    open_with_win32_handles();
    VkMemoryPoolVMA pool =
        pool_open(POOL_INFO(.blockSize = 2 * MIB, .maxBlockCount = 1, .pMemoryAllocateNext = &export));
    VkDeviceMemory memories[] = {allocate(KIB, OPTIONS(.pool = pool)), allocate(KIB, OPTIONS(.pool = pool))};
    HANDLE handles[2];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        const VkMemoryGetWin32HandleInfoKHR info = {VK_STRUCTURE_TYPE_MEMORY_GET_WIN32_HANDLE_INFO_KHR, NULL,
                                                    memories[i], OPAQUE_WIN32};
        assert_vk(DEVICE_PROC(&rig.harness, vkGetMemoryWin32HandleKHR)(device, &info, &handles[i]));
    }
    FREE(memories[0], memories[1]);
    assert_ptr_not_equal(handles[0], handles[1]);
    for (size_t i = 0; i < COUNT_OF(handles); i++) {
        assert_int_equal(GetProcessId(handles[i]), GetCurrentProcessId());
        assert_true(CloseHandle(handles[i]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(only_what_is_imported_or_exported_is_not_pooled),
        CLIENT_TEST(an_allocation_in_an_exportable_pool_exports_its_block),
        CLIENT_TEST(each_allocation_of_a_block_gets_an_nt_handle_of_its_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
