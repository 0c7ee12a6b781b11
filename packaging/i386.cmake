# Toolchain file for a 32-bit build on 64-bit Debian, which installs beside the 64-bit one.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR i686)
set(CMAKE_C_FLAGS_INIT "-m32 -Wno-psabi") # no 64-bit atomic is shared with code from another compiler
set(CMAKE_CXX_FLAGS_INIT -m32)
set(CMAKE_INSTALL_LIBDIR lib/i386-linux-gnu CACHE STRING "")
set(ENV{PKG_CONFIG_LIBDIR} /usr/lib/i386-linux-gnu/pkgconfig:/usr/share/pkgconfig)

# Some kernels are built without support for 32-bit programs. The tests then run in QEMU.
execute_process(COMMAND /lib/ld-linux.so.2 --version RESULT_VARIABLE i386_status OUTPUT_QUIET ERROR_QUIET)
if(NOT i386_status EQUAL 0)
    set(CMAKE_CROSSCOMPILING_EMULATOR qemu-i386)
endif()
