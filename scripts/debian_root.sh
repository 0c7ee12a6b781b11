#!/usr/bin/env bash
# Debian 13 roots for ./dev, which runs this as root.
#
#   debian_root.sh CACHE shared UID:GID COMMAND...   in the cached root, which keeps what is installed in it
#   debian_root.sh CACHE clean UID:GID COMMAND...    in a minimal root in memory, which is gone afterwards
#
# The checkout is visible at its own path. Every mount exists only in a private namespace, and this script
# deletes nothing, so removing CACHE from outside can never reach through a mount.
set -euo pipefail
checkout=$(dirname "$(dirname "$(realpath "$0")")")
cache=$1 kind=$2 user=$3
export PATH=/usr/sbin:/usr/bin:/sbin:/bin

if (($$ != 1)); then
    exec unshare --mount --propagation private --pid --fork --kill-child "$0" "$@"
fi
shift 3

# shellcheck source=scripts/packages.sh
source "$checkout/scripts/packages.sh"

base_create() {
    local mirror partial
    mirror=$(debian_mirror)
    partial=$(mktemp -d "$cache/partial.XXXXXX")
    chmod 755 "$partial"
    echo "dev: Making a Debian 13 root in $cache" >&2
    if ! unshare --mount debootstrap --variant=minbase trixie "$partial" "$mirror" >"$cache/debootstrap.log" 2>&1; then
        tail "$cache/debootstrap.log" >&2
        return 1
    fi
    echo force-unsafe-io >"$partial/etc/dpkg/dpkg.cfg.d/disposable-root"
    printf '#!/bin/sh\nexit 101\n' >"$partial/usr/sbin/policy-rc.d" # packages start no services
    chmod +x "$partial/usr/sbin/policy-rc.d"
    mv -T "$partial" "$cache/debian13-base"
}

shared_create() {
    local partial
    partial=$(mktemp -d "$cache/partial.XXXXXX")
    cp -a "$cache/debian13-base/." "$partial"
    mv -T "$partial" "$cache/debian13"
}

mkdir -p "$cache"
exec 9>"$cache/lock"
flock 9
[[ -d $cache/debian13-base ]] || base_create
if [[ $kind == shared ]]; then
    root=$cache/debian13
    [[ -d $root ]] || shared_create
else
    root=$cache/clean
    mkdir -p "$root"
    mount -t tmpfs -o mode=755 clean "$root"
    cp -a "$cache/debian13-base/." "$root"
fi
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
apt-config dump --format '%f "%v";%n' Acquire::http Acquire::https | sed -n '/Proxy/Ip' >"$root/etc/apt/apt.conf.d/proxy"
exec 9>&-

home=/var/cache/home-${user%:*}
install -d -o "${user%:*}" -g "${user#*:}" "$root$home"
mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
mount --rbind /sys "$root/sys"
mount -t tmpfs tmp "$root/tmp"
mkdir -p "$root$checkout"
mount --bind "$checkout" "$root$checkout"

# Not exec: this shell is process 1 of the namespace, and stays to reap orphans.
chroot --userspec="$user" "$root" env -i -C "$checkout" PATH="$PATH" HOME="$home" TERM="${TERM:-dumb}" LANG=C.UTF-8 \
    CCACHE_BASEDIR="$checkout" CCACHE_NOHASHDIR=1 ${CCACHE_DEPEND:+CCACHE_DEPEND=1} VMA_DEV_IN_ROOT=1 \
    VMA_DEV_CACHE="$home/cache" "$@"
exit
