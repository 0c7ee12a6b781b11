# shellcheck shell=bash disable=SC2034 # the scripts that source this use its variables
# Compiling against the C library of Debian 11, glibc 2.31, which is also that of Steam's runtime.

# shellcheck source=scripts/packages.sh
source scripts/packages.sh

# old_packages ARCHITECTURE PACKAGE...: prints their folder. Mirrors drop a release some time after its end.
old_packages() {
    VMA_DEV_MIRROR=${VMA_DEV_OLD_MIRROR:-} scripts/debian_fetch.sh binary bullseye "$@"
}

# old_toolchain ARCHITECTURE: sets processor, triplet, compiler, binutils (a prefix) and the arrays flags and link_flags.
old_toolchain() {
    local native root
    native=$(dpkg --print-architecture)
    compiler=gcc binutils="" flags=()
    case $1 in
    amd64) processor=x86_64 triplet=x86_64-linux-gnu ;;
    i386) processor=i686 triplet=i386-linux-gnu flags=(-m32 -Wno-psabi) ;;
    arm64) processor=aarch64 triplet=aarch64-linux-gnu ;;
    *)
        echo "dev: there is no archive for $1, only for amd64, i386 and arm64" >&2
        return 2
        ;;
    esac
    root=$(old_packages "$1" libc6-dev libgcc-10-dev)
    # Debian's cross gcc cannot be installed beside gcc-multilib.
    [[ $1 == "$native" || $1 == i386 ]] || compiler=clang binutils=$triplet- flags=("--target=$triplet" -w)
    # With only --sysroot, gcc prefers this machine's libraries.
    link_flags=("--sysroot=$root" {-B,-L}"$root/usr/lib/$triplet")
    # Debian 12's headers name nothing that the old library lacks, and with them ccache has the objects already.
    # Otherwise this machine's headers come last, for Vulkan's.
    [[ $compiler == gcc && $(debian_version) == 12 ]] || flags+=("--sysroot=$root" -idirafter /usr/include)
}

# old_check FILE: fails if it needs a newer C library, or any other library, or shows a symbol of jansson.
old_check() {
    local symbols newest
    symbols=$(readelf --wide --dynamic --dyn-syms "$1")
    newest=$(grep -oE 'GLIBC_[0-9.]+' <<<"$symbols" | sort -V | tail -n 1)
    echo "dev: ${1##*/} needs $newest" >&2
    if ! printf '%s\n' "$newest" GLIBC_2.31 | sort -VC || grep -E 'json_|jansson' <<<"$symbols" ||
        grep NEEDED <<<"$symbols" | grep -vE '\[(lib(c|m|dl|rt|pthread)\.so|ld-linux)'; then
        echo "dev: $1 is not portable" >&2
        return 1
    fi
}
