// AMD's library, as Debian packages it. Its interface is C, so the benchmarks call it directly.
#define VMA_IMPLEMENTATION
#include <vk_mem_alloc.h>
