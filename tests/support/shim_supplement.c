// Preloaded before Mesa's shim, to answer the ioctls that it leaves out.
#include <dlfcn.h>
#include <errno.h>
#include <sched.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>

#include <drm/amdgpu_drm.h>
#include <drm/nouveau_drm.h>

// To the shim, every sync object is always signalled. But RADV's sparse queue binds on a thread of its own,
// and then signals from the host, so a wait for a fence must really wait. Work for the GPU is done at once.
#define SYNC_OBJECTS (1U << 20)
static atomic_uint sync_objects_made;
static atomic_bool unsignalled[SYNC_OBJECTS];

static void set_all(uint64_t handles, uint32_t count, size_t stride, bool is_signalled)
{
    for (uint32_t i = 0; i < count; i++)
        unsignalled[*(const uint32_t *)(uintptr_t)(handles + i * stride) % SYNC_OBJECTS] = !is_signalled;
}

static void signal_after_submission(const struct drm_amdgpu_cs_in *submission)
{
    for (uint32_t i = 0; i < submission->num_chunks; i++) {
        const struct drm_amdgpu_cs_chunk *chunk =
            (void *)(uintptr_t)((const uint64_t *)(uintptr_t)submission->chunks)[i];
        size_t stride = sizeof(struct drm_amdgpu_cs_chunk_syncobj);
        if (chunk->chunk_id == AMDGPU_CHUNK_ID_SYNCOBJ_TIMELINE_SIGNAL)
            set_all(chunk->chunk_data, (uint32_t)(chunk->length_dw * sizeof(uint32_t) / stride), stride,
                    true);
    }
}

static bool wait_for(const struct drm_syncobj_wait *wait)
{
    for (;; sched_yield()) {
        uint32_t done = 0;
        for (uint32_t i = 0; i < wait->count_handles; i++)
            done += !unsignalled[((const uint32_t *)(uintptr_t)wait->handles)[i] % SYNC_OBJECTS];
        if (wait->flags & DRM_SYNCOBJ_WAIT_FLAGS_WAIT_ALL ? done == wait->count_handles : done > 0)
            return true;
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        if ((int64_t)now.tv_sec * 1000000000 + now.tv_nsec >= wait->timeout_nsec)
            return false;
    }
}

// After the shim has had the request. False if a wait timed out.
static bool follow_sync_objects(uint32_t request, void *argument)
{
    struct drm_syncobj_create *creation = argument;
    const struct drm_syncobj_array *array = argument;
    const struct drm_syncobj_handle *import = argument;
    if (request == DRM_IOCTL_SYNCOBJ_CREATE) {
        creation->handle = ++sync_objects_made;
        unsignalled[creation->handle % SYNC_OBJECTS] = !(creation->flags & DRM_SYNCOBJ_CREATE_SIGNALED);
    } else if (request == DRM_IOCTL_SYNCOBJ_SIGNAL || request == DRM_IOCTL_SYNCOBJ_RESET) {
        set_all(array->handles, array->count_handles, sizeof(uint32_t), request == DRM_IOCTL_SYNCOBJ_SIGNAL);
    } else if (request == DRM_IOCTL_SYNCOBJ_TRANSFER) {
        unsignalled[((const struct drm_syncobj_transfer *)argument)->dst_handle % SYNC_OBJECTS] = false;
    } else if (request == DRM_IOCTL_SYNCOBJ_FD_TO_HANDLE) {
        unsignalled[import->handle % SYNC_OBJECTS] = false;
    } else if (request == DRM_IOCTL_AMDGPU_CS) {
        signal_after_submission(argument);
    }
    return request != DRM_IOCTL_SYNCOBJ_WAIT || wait_for(argument);
}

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
    if (is_unanswered((uint32_t)request, argument)) {
        errno = EINVAL;
        return -1;
    }
    union {
        void *symbol;
        int (*call)(int, unsigned long, ...);
    } next = {dlsym(RTLD_NEXT, "ioctl")};
    int result = (uint32_t)request == DRM_IOCTL_SYNCOBJ_SIGNAL ? 0 : next.call(fd, request, argument);
    if (result == 0 && getenv("AMDGPU_GPU_ID") && !follow_sync_objects((uint32_t)request, argument)) {
        errno = ETIME;
        return -1;
    }
    if (result == 0 && (uint32_t)request == DRM_IOCTL_AMDGPU_INFO && getenv("VMA_TEST_SHIM_VIDEO"))
        video_engine_add(argument);
    return result;
}
