# shellcheck shell=bash
# The Debian packages that each ./dev command needs, and their installation.

packages_of() {
    local trixie=false
    [[ $(debian_version) == 12 ]] || trixie=true
    case $1 in
    build)
        echo gcc libc6-dev cmake ninja-build pkg-config python3 libvulkan-dev libjansson-dev libdw-dev
        # The validation layers' utilities, whose headers serve every architecture.
        if $trixie; then echo vulkan-utility-libraries-dev; else echo vulkan-validationlayers-dev; fi
        ;;
    run) echo mesa-vulkan-drivers python3 libunwind8 ;;
    test)
        echo g++ binutils ccache libcmocka-dev libjson-c-dev vulkan-validationlayers vulkan-tools glslang-tools \
            python3-jsonschema xvfb xauth libvulkan-volk-dev
        if $trixie; then echo libvulkan-memory-allocator-dev mesa-drm-shim; fi
        ;;
    browser) echo chromium ;; # also the source of SwiftShader
    programs)
        echo mangohud vkbasalt
        if $trixie; then
            echo ffmpeg vkmark libsdl3-tests libgtk-4-bin fonts-dejavu-core
        else
            echo ffmpeg gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-bad glmark2-x11 \
                libgl1-mesa-dri
        fi
        ;;
    large)
        echo wine wine64 dxvk-wine64 gcc-mingw-w64-x86-64-win32 qml-qt6 qml6-module-qtquick qml6-module-qtquick3d \
            qml6-module-qtquick-window qt6-qpa-plugins
        ;;
    mingw) echo gcc-mingw-w64-x86-64-win32 gcc-mingw-w64-i686-win32 ;;
    wine) echo wine wine64 ;;
    lint) echo git clang-format clang-tidy shellcheck flake8 mypy eslint node-typescript mandoc mingw-w64-x86-64-dev ;;
    package) echo dpkg-dev file git ;;
    fetch) echo dpkg-dev debian-archive-keyring ;; # for debian_fetch.sh
    arm64) echo clang binutils-aarch64-linux-gnu qemu-user ;;
    i386)
        echo gcc-multilib g++-multilib qemu-user \
            {libvulkan-dev,libjansson-dev,libcmocka-dev,libjson-c-dev,mesa-vulkan-drivers,vulkan-validationlayers}:i386
        ;;
    root) echo debootstrap debian-archive-keyring util-linux mount ;;
    *) die "no package group is called $1" ;;
    esac
}

debian_version() {
    # shellcheck source=/dev/null
    (source /etc/os-release && echo "${VERSION_ID:-}")
}

debian_mirror() {
    local mirror=${VMA_DEV_MIRROR:-}
    # shellcheck disable=SC2016 # apt expands this
    [[ -n $mirror ]] || mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    # shellcheck disable=SC2016 # before apt's first update, only its settings can tell
    [[ -n $mirror ]] || mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | sed -n '\|/debian/$|{p;q}')
    if [[ -z $mirror ]]; then
        echo "dev: apt knows no Debian mirror; on Debian, run apt-get update" >&2
        return 1
    fi
    echo "$mirror"
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "this needs root, and sudo is not installed: $*"
    fi
}

# packages_install GROUP...: names and installs those that are missing.
packages_install() {
    if ! command -v apt-get >/dev/null; then
        say "This is not Debian, so nothing is installed. scripts/packages.sh lists what is needed for: $*"
        return
    fi
    local group package packages missing=() native
    native=$(dpkg --print-architecture)
    for group; do
        packages=$(packages_of "$group")
        for package in $packages; do
            package_is_installed "$package" "$native" || missing+=("$package")
        done
    done
    ((${#missing[@]})) || return 0

    say "Installing Debian packages: ${missing[*]}"
    if [[ ${missing[*]} == *:i386* ]]; then
        as_root dpkg --add-architecture i386
    fi
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 -o Acquire::Retries=3)
    [[ -z ${CI:-} ]] || apt+=(-o Dpkg::Options::=--force-unsafe-io) # a disposable machine need not sync
    as_root "${apt[@]}" update
    as_root "${apt[@]}" install --yes --no-install-recommends --no-remove "${missing[@]}" >/dev/null
}

package_is_installed() {
    local name=${1%:*} architecture=$2
    [[ $1 != *:* ]] || architecture=${1#*:}
    [[ $(dpkg-query --show --showformat '${db:Status-Status} ${Architecture}\n' "$name" 2>/dev/null) =~ (^|$'\n')installed\ ($architecture|all) ]]
}
