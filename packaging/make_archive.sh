#!/usr/bin/env bash
# Makes the portable .tar.gz, with jansson linked in.
# Usage: make_archive.sh ARCHITECTURE BUILD OUTPUT_FOLDER [CMAKE_ARGUMENT...]
set -euo pipefail
cd "$(dirname "$(realpath "$0")")/.."
# shellcheck source=packaging/old_toolchain.sh
source packaging/old_toolchain.sh
old_toolchain "$1"
jansson=$(scripts/debian_fetch.sh source trixie jansson)

# pkg-config must not answer for this machine's loader: the archive will meet older ones.
PKG_CONFIG_LIBDIR=/nonexistent CMAKE_C_COMPILER_LAUNCHER=$(command -v ccache || true) \
    cmake --log-level=WARNING -S . -B "$2" -G Ninja -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR="$processor" \
    -DCMAKE_C_COMPILER="$compiler" -DCMAKE_C_FLAGS="${flags[*]}" -DCMAKE_OBJCOPY="$(command -v "${binutils}objcopy")" \
    -DCMAKE_STRIP="$(command -v "${binutils}strip")" -DCMAKE_INSTALL_PREFIX=/usr -DCMAKE_INSTALL_LIBDIR="lib/$triplet" \
    -DCMAKE_EXE_LINKER_FLAGS="${link_flags[*]}" -DCMAKE_MODULE_LINKER_FLAGS="${link_flags[*]}" \
    -DVMA_LAYER_JANSSON_SOURCE="$jansson" "${@:4}" >/dev/null
if [[ $1 == i386 ]]; then
    cmake --build "$2" --target VkLayer_vma
else
    cmake --build "$2"
    old_check "$2/bin/vma-layer"
fi
old_check "$2/layer/libVkLayer_vma.so"
cpack -G TGZ --config "$2/CPackConfig.cmake" -B "$(realpath -m "$3")"
