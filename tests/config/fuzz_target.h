// Gives the bytes to every parser of the config library, and aborts if one breaks a promise.
#pragma once

#include <stddef.h>
#include <stdint.h>

// The config file is loaded last, so `details` in machine.h tells how that went.
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);
