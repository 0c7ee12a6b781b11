add_library(config STATIC document.c encoding.c environment.c failures.c fields.c files.c heap_limits.c heaps.c
                          keys.c layer_settings.c load.c names.c number.c paths.c pools.c reader.c)
target_link_libraries(config PUBLIC platform PRIVATE PkgConfig::JANSSON)
