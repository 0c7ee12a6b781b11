#!/bin/sh
# Runs a Windows test program. Wine gives VK_X to the Linux loader, and WINEVK_X to the Windows one as VK_X.
# The validation layer exists only for Linux, so it lies under Wine, and is on for the whole of a program.
[ -z "$VMA_TEST_VALIDATION_UNDER_WINE" ] || export VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation
exec wine "$@"
