#!/usr/bin/env bash
# Unpacks packages of any Debian release and architecture into the cache, without installing them, and prints
# the folder. It uses apt with lists of its own, on the mirror that this machine's apt uses.
#
#   debian_fetch.sh source SUITE PACKAGE                   a source package, with Debian's patches applied
#   debian_fetch.sh binary SUITE ARCHITECTURE PACKAGE...   binary packages and all that they depend on
#   debian_fetch.sh alone SUITE ARCHITECTURE PACKAGE...    binary packages without what they depend on
set -euo pipefail
# shellcheck source=scripts/packages.sh
source "$(dirname "$(realpath "$0")")/packages.sh"
kind=$1 suite=$2
shift 2

cache=$(realpath -m "${VMA_DEV_CACHE:-/var/cache/vma-layer}")/fetched-$EUID
mkdir -p "$cache" 2>/dev/null || as_root install -d -o "$EUID" "$cache"
if [[ $kind == source ]]; then
    folder=$cache/$suite-$1 architecture=$(dpkg --print-architecture)
else
    folder=$cache/$suite-$1-$(cksum <<<"${kind/binary/}$*" | cut -d' ' -f1) architecture=$1
    shift
fi

private_apt() {
    apt-get -qq -o Acquire::Retries=3 -o Acquire::Languages=none -o APT::Sandbox::User="$(id -un)" \
        -o APT::Architecture="$architecture" -o APT::Architectures="$architecture" \
        -o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=/dev/null \
        -o Dir::State="$state" -o Dir::State::status=/dev/null -o Dir::Cache="$state" "$@"
}

fetch() {
    local mirror type=deb package
    mirror=$(debian_mirror)
    echo "dev: Fetching from Debian $suite into $cache: $*" >&2
    mkdir -p "$state"/{lists,archives}/partial
    [[ $kind != source ]] || type=deb-src
    echo "$type [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >"$state/sources.list"
    [[ -n $(find "$state" -maxdepth 1 -name updated -mmin -60) ]] || private_apt update --error-on=any
    touch "$state/updated"

    work=$(mktemp -d "$cache/partial.XXXXXX")
    trap 'rm -rf "$work"' EXIT
    cd "$work"
    if [[ $kind == source ]]; then
        private_apt source --download-only "$1"
        dpkg-source --no-check --extract ./*.dsc unpacked # apt has checked the files
    else
        if [[ $kind == alone ]]; then
            private_apt download "$@"
        else
            private_apt -o Dir::Cache::Archives="$work" install --download-only --yes --no-install-recommends "$@"
        fi
        for package in ./*.deb; do dpkg-deb --extract "$package" unpacked; done
        find unpacked -type l -lname '/*' -printf '%l\n%p\n' | while read -r target && read -r link; do
            ln -sfnr "unpacked$target" "$link" # or it would lead to this machine's own file
        done
    fi
    mv -T unpacked "$folder"
}

state=$cache/apt-$suite-$kind-$architecture
exec 9>"$state.lock"
flock 9
[[ -d $folder ]] || fetch "$@" >&2
echo "$folder"
