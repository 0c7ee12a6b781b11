#!/usr/bin/env bash
# Runs a command with a Wine server in which 64-bit and 32-bit programs use Khronos's loader over the Linux
# driver. Usage: with_wine.sh PREFIX COMMAND...
set -euo pipefail
here=$(dirname "$(realpath "$0")")
WINEPREFIX=$(realpath -m "$1")
shift

# With the Windows half of 32-bit Wine, 64-bit Wine runs 32-bit programs itself, on the 64-bit Linux driver.
wine32=$("$here/../../scripts/debian_fetch.sh" alone trixie i386 \
    "libwine=$(dpkg-query --show --showformat '${Version}' libwine)")
# Otherwise Wine offers downloads, writes menu entries, and waits in a debugger after a crash.
export WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;vulkan-1=n'
export WINEPREFIX WINEDEBUG=${WINEDEBUG:--all} WINEDLLPATH=$WINEPREFIX.dlls WINE_D3D_CONFIG=renderer=no3d
export LC_ALL=C.UTF-8
unset DISPLAY WAYLAND_DISPLAY

# A prefix gets a copy of every library, so it is shown only those that the tests load.
mkdir -p "$WINEPREFIX" "$WINEDLLPATH/i386-windows"
for name in {advapi32,apisetschema,bcrypt,cfgmgr32,combase,coml2,cryptbase,dbghelp,dxgi,gdi32,imm32,kernel32,kernelbase}.dll \
    {msvcrt,ntdll,ole32,opengl32,psapi,rpcrt4,rsaenh,crypt32,sechost,setupapi,shcore,shell32,shlwapi,ucrtbase}.dll \
    {user32,version,win32u,wined3d,winevulkan}.dll {rundll32,cmd}.exe; do
    ln -sf "$wine32/usr/lib/i386-linux-gnu/wine/i386-windows/$name" "$WINEDLLPATH/i386-windows"
done
ln -sf /usr/lib/x86_64-linux-gnu/wine/x86_64-unix "$WINEDLLPATH"

# Wine's background processes would keep a pipe open, so they are all started from here.
quietly() {
    "$@" </dev/null >>"$WINEPREFIX.log" 2>&1
}

trap 'wineserver --kill; wineserver --wait' EXIT
ready=$WINEPREFIX/ready-$(cksum <"$0" | cut -d' ' -f1)
if [[ ! -e $ready ]]; then
    rm -rf "${WINEPREFIX:?}"/* "$WINEPREFIX/.update-timestamp"
    quietly wine reg add 'HKCU\Software\Wine\Drivers' /v Graphics /d null /f
    wineserver --kill
    wineserver --wait
    touch "$ready"
fi
wineserver --persistent
quietly wineboot
# A test that opened the desktop would lend it its pipe, and would then never seem to end.
x86_64-w64-mingw32-gcc -o "$WINEPREFIX/hold_desktop.exe" "$here/hold_desktop.c"
read -r _ < <(wine "$WINEPREFIX/hold_desktop.exe" </dev/null 2>>"$WINEPREFIX.log")
system=$WINEPREFIX/drive_c/windows
cp --remove-destination "$("$here/build_dependencies.sh" 64)/vulkan-1.dll" "$system/system32"
cp --remove-destination "$("$here/build_dependencies.sh" 32)/vulkan-1.dll" "$system/syswow64"
"$@"
