// Preloaded before Mesa's shim, to answer the ioctls that it leaves out.
#include <dlfcn.h>
#include <errno.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/ioctl.h>

#include <drm/amdgpu_drm.h>
#include <drm/nouveau_drm.h>

// To the shim, every sync object is always signalled. This lets a test see when one really is.
__attribute__((visibility("default"))) atomic_uint shim_host_signals;

// The shim's GPUs have no video engine. This is RDNA 3's: VCN 4.0, which the kernel lists as an encoder
// although its one queue decodes too.
static void video_engine_add(const struct drm_amdgpu_info *query)
{
    void *answer = (void *)(uintptr_t)query->return_pointer;
    if (query->query == AMDGPU_INFO_HW_IP_INFO && query->query_hw_ip.type == AMDGPU_HW_IP_VCN_ENC) {
        *(struct drm_amdgpu_info_hw_ip *)answer = (struct drm_amdgpu_info_hw_ip){
            .hw_ip_version_major = 4,
            .ib_start_alignment = 256,
            .ib_size_alignment = 64,
            .available_rings = 1,
            .ip_discovery_version = 4 << 16,
        };
    } else if (query->query == AMDGPU_INFO_FW_VERSION && query->query_fw.fw_type == AMDGPU_INFO_FW_VCN) {
        // Decoder 9, encoder 1.23.
        ((struct drm_amdgpu_info_firmware *)answer)->ver = 9 << 24 | 1 << 20 | 23 << 12;
    } else if (query->query == AMDGPU_INFO_VIDEO_CAPS) {
        struct drm_amdgpu_info_video_caps *caps = answer;
        for (int codec = 0; codec < AMDGPU_INFO_VIDEO_CAPS_CODEC_IDX_COUNT; codec++)
            caps->codec_info[codec] = (struct drm_amdgpu_info_video_codec_info){
                .valid = 1,
                .max_width = 8192,
                .max_height = 4352,
                .max_pixels_per_frame = 8192 * 4352,
                .max_level = 52,
            };
    }
}

// The shim refuses these too, but prints a line each time.
static bool is_unanswered(uint32_t request, const void *argument)
{
    if (request == DRM_IOCTL_GET_CAP)
        return ((const struct drm_get_cap *)argument)->capability == DRM_CAP_ADDFB2_MODIFIERS;
    return request == DRM_IOCTL_NOUVEAU_GETPARAM && getenv("NOUVEAU_CHIPSET") &&
           ((const struct drm_nouveau_getparam *)argument)->param >= NOUVEAU_GETPARAM_EXEC_PUSH_MAX;
}

__attribute__((visibility("default"))) int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    // RADV's sparse queue signals from the host.
    if ((uint32_t)request == DRM_IOCTL_SYNCOBJ_SIGNAL) {
        shim_host_signals++;
        return 0;
    }
    if (is_unanswered((uint32_t)request, argument)) {
        errno = EINVAL;
        return -1;
    }
    union {
        void *symbol;
        int (*call)(int, unsigned long, ...);
    } next = {dlsym(RTLD_NEXT, "ioctl")};
    int result = next.call(fd, request, argument);
    if (result == 0 && (uint32_t)request == DRM_IOCTL_AMDGPU_INFO && getenv("VMA_TEST_SHIM_VIDEO"))
        video_engine_add(argument);
    return result;
}
