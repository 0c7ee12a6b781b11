#!/usr/bin/env bash
# Runs the layer, the tool and the static library of an archive on Debian 11, which has glibc 2.31 and here no
# jansson or libdw. Another architecture runs under QEMU. Usage: check_archive.sh ARCHITECTURE FOLDER
set -euo pipefail
# shellcheck source=packaging/old_toolchain.sh
source packaging/old_toolchain.sh
old_toolchain "$1"
old_cc=("$compiler" "${flags[@]}" "${link_flags[@]}" -idirafter /usr/include)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
tar -xf "$2"/vma-layer-*-"$processor".tar.gz -C "$work" --strip-components=1

fail() {
    echo "FAILED: $*"
    exit 1
}

grep -q 'Petri Lehtinen' "$work"/share/doc/*/copyright.jansson || fail "jansson's licence is missing"
old_check "$work/lib/$triplet/libVkLayer_vma.so"
old_check "$work/bin/vma-layer"

root=$(old_packages "$1" mesa-vulkan-drivers)
[[ -z $(find "$root" -name 'libjansson*' -o -name 'libdw.*') ]] || fail "the root has jansson or libdw"
read -ra embedded < <(PKG_CONFIG_PATH=$work/share/pkgconfig pkg-config --cflags --libs vma-layer-embedded)
"${old_cc[@]}" -o "$work/game" examples/game/*.c "${embedded[@]}"
"${old_cc[@]}" -o "$work/upload" -I"$work/include" examples/{upload,setup}.c \
    "$root/usr/lib/$triplet/libvulkan.so.1" -Wl,--allow-shlib-undefined
echo '{ "block_size": "64KiB" }' >"$work/config.json"

if [[ -n $binutils ]]; then
    inside=$work emulator=("qemu-$processor" -L "$root")
    in_old_system() { env -i PATH="$PATH" HOME="$work" VK_ICD_FILENAMES="$driver" "${emulator[@]}" "$@"; }
else
    cc -o "$work/game-on-this-machine" examples/game/*.c "${embedded[@]}"
    inside=/tmp emulator=()
    mkdir -p "$root"/{proc,dev,tmp}
    if ! as_root unshare --mount --pid --fork --mount-proc true; then
        echo "SKIPPED: running on Debian 11 needs mounts in a private namespace, which this machine forbids"
        exit 77
    fi
    in_old_system() {
        # shellcheck disable=SC2016 # the inner shell expands these
        as_root unshare --mount --pid --fork --mount-proc="$root/proc" sh -c \
            'mount --rbind /dev "$1/dev" && mount --bind "$2" "$1/tmp" && shift 2 && "$@"' - "$root" "$work" \
            env -i HOME=/tmp VK_ICD_FILENAMES="$driver" /usr/sbin/chroot --userspec="$(id -u):$(id -g)" "$root" "$@"
    }
fi
driver=/usr/share/vulkan/icd.d/lvp_icd.$processor.json

in_old_system "$inside/bin/vma-layer" run --config "$inside/config.json" --stats "$inside/stats.json" \
    --report "$inside/report.html" -- "${emulator[@]}" "$inside/upload"
grep -qE '"AllocationsPooled": *3\b' "$work/stats.json" || fail "the layer did not pool"
grep -qE '"PeakHeldBytes": *65536\b' "$work/stats.json" || fail "the layer did not read its config"
grep -qi '<html' "$work/report.html" || fail "the tool made no report"
in_old_system "$inside/game" | grep -E '126 allocations, [1-3] from the driver' || fail "the game did not pool"
