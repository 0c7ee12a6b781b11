#!/usr/bin/env bash
# Installs the packages into the clean Debian root in which this runs. Usage: check_deb.sh BUILD
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive
apt_install() {
    apt-get -qq install --yes --no-install-recommends "$@" >/dev/null
}

dpkg --add-architecture i386
apt-get -qq update
apt_install "./$1"-package/vma-layer_*.deb
# Before anything else is installed, so that only the declared dependencies can satisfy these.
vma-layer --version
ldd -r /usr/lib/*/libVkLayer_vma.so | awk '/not found|undefined/ { print; bad = 1 } END { exit bad }'

apt_install "./$1"-package32/vma-layer-32bit_*.deb vulkan-tools mesa-vulkan-drivers xvfb xauth
install tests/packaging/check_vkcube.sh /tmp
HOME=/tmp setpriv --reuid=nobody --regid=nogroup --clear-groups /tmp/check_vkcube.sh vma-layer

apt-get -qq purge --yes vma-layer vma-layer-32bit:i386 >/dev/null
[[ -z $(find /usr -iname '*vma?layer*' -o -name '*Layer_vma*') ]]
