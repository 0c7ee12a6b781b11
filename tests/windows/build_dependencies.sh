#!/usr/bin/env bash
# Cross-compiles Khronos's loader and cmocka from Debian's sources, once, and prints the folder that has them.
# Wine's own vulkan-1.dll loads no Windows layers. Usage: build_dependencies.sh 64|32
set -euo pipefail
here=$(dirname "$(realpath "$0")")
checkout=$here/../..
bits=$1
loader=$("$checkout/scripts/debian_fetch.sh" source trixie vulkan-loader)
cmocka=$("$checkout/scripts/debian_fetch.sh" source trixie cmocka)
folder=$(dirname "$loader")/$(cat "$0" "$here/ordinary_user.c" | cksum | cut -d' ' -f1)-windows$bits
compiler=$([[ $bits == 64 ]] && echo x86_64 || echo i686)-w64-mingw32-gcc

build_loader() {
    local headers=$loader/vulkan-headers
    if [[ ! -s $loader/loader/generated/vk_object_types.h ]]; then
        mkdir -p "$loader/loader/generated"
        python3 "$loader/scripts/generate_source.py" "$headers/registry"
    fi
    cmake -G Ninja -S "$headers" -B headers -DVULKAN_HEADERS_ENABLE_MODULE=OFF -DVULKAN_HEADERS_ENABLE_TESTS=OFF
    cmake --install headers --prefix "$PWD/headers/installed"
    "$compiler" -c "$here/ordinary_user.c"
    # The loader's assembly serves only commands that it does not know, and does not link in 32 bits.
    cmake -G Ninja -S "$loader" -B loader --toolchain "$checkout/packaging/windows/mingw$bits.cmake" \
        -DVulkanHeaders_DIR="$PWD/headers/installed/share/cmake/VulkanHeaders" -DUSE_MASM=OFF \
        -DUSE_GAS="$([[ $bits == 64 ]] && echo ON || echo OFF)" -DCMAKE_BUILD_TYPE=None \
        -DCMAKE_C_FLAGS="-w -Og -DNDEBUG -D_ADVAPI32_ -DGetTokenInformation=token_information_for_tests" \
        -DCMAKE_SHARED_LINKER_FLAGS="-static-libgcc $PWD/ordinary_user.o"
    cmake --build loader
    cp loader/loader/{vulkan-1.dll,libvulkan-1.dll.a} result
}

# Its own build would spend longer on finding these answers than on compiling.
build_cmocka() {
    "$compiler" -w -O1 -c "$cmocka/src/cmocka.c" -I"$cmocka/include" -DCMOCKA_STATIC -D__USE_MINGW_ANSI_STDIO \
        -DHAVE_{MALLOC_H,INTTYPES_H,SIGNAL_H,STRINGS_H,IO_H,SNPRINTF,VSNPRINTF,GCC_THREAD_LOCAL_STORAGE}
    "$compiler-ar" rcs result/libcmocka.a cmocka.o
    cp "$cmocka/include/cmocka.h" result
}

exec 9>"$loader.lock"
flock 9
if [[ ! -d $folder ]]; then
    echo "dev: Building the $bits-bit Windows loader in $folder" >&2
    work=$(mktemp -d "$folder.XXXXXX")
    trap '[[ -d $folder ]] || tail -n 40 "$work/log" >&2; rm -rf "$work"' EXIT
    (cd "$work"; mkdir result; build_loader; build_cmocka) >"$work/log" 2>&1
    mv -T "$work/result" "$folder"
fi
echo "$folder"
