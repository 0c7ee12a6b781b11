#pragma once

#include <sys/types.h>

#define PROT_READ 0
#define PROT_WRITE 0
#define MAP_ANONYMOUS 0
#define MAP_PRIVATE 0
#define MAP_SHARED 0
#define MAP_FAILED NULL

// Only anonymous, writable memory.
void *mmap(void *address, size_t size, int protection, int flags, int file, off_t offset);
int munmap(void *address, size_t size);
