# Cross-compiles for 32-bit Windows.
set(CMAKE_SYSTEM_PROCESSOR i686)
include(${CMAKE_CURRENT_LIST_DIR}/mingw.cmake)

# So that one prefix can hold both builds.
set(CMAKE_INSTALL_BINDIR bin32 CACHE PATH "Folder for programs")
set(CMAKE_INSTALL_LIBDIR lib32 CACHE PATH "Folder for libraries")
