# Installs BUILD into an empty PREFIX, so that a file which is no longer installed cannot satisfy a test.
# VMA_TEST_PREBUILT names another installation to put under these tests instead.
file(REMOVE_RECURSE ${PREFIX} ${SKIP_LOG})
if(DEFINED ENV{VMA_TEST_PREBUILT})
    file(COPY $ENV{VMA_TEST_PREBUILT}/ DESTINATION ${PREFIX})
else()
    unset(ENV{DESTDIR})
    execute_process(COMMAND ${CMAKE_COMMAND} --install ${BUILD} --prefix ${PREFIX} COMMAND_ERROR_IS_FATAL ANY)
endif()
