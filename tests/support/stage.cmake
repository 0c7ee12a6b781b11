# Installs BUILD into an empty PREFIX, so that a file which is no longer installed cannot satisfy a test.
file(REMOVE_RECURSE ${PREFIX} ${SKIP_LOG})
unset(ENV{DESTDIR})
execute_process(COMMAND ${CMAKE_COMMAND} --install ${BUILD} --prefix ${PREFIX} COMMAND_ERROR_IS_FATAL ANY)
