# Installs BUILD into an empty PREFIX, so that a file which is no longer installed cannot satisfy a test.
file(REMOVE_RECURSE ${PREFIX} ${SKIP_LOG})
unset(ENV{DESTDIR})
execute_process(COMMAND ${CMAKE_COMMAND} --install ${BUILD} --prefix ${PREFIX} COMMAND_ERROR_IS_FATAL ANY)

# Puts a library that was built elsewhere under these tests and this driver.
if(DEFINED ENV{VMA_TEST_FOREIGN_LIBRARY})
    file(GLOB_RECURSE library ${PREFIX}/libVkLayer_vma.so)
    file(COPY_FILE $ENV{VMA_TEST_FOREIGN_LIBRARY} ${library})
endif()
