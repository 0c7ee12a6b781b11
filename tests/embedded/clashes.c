// A game's own symbols, with names that the library uses inside, or that jansson and json-c share.
#include <stdlib.h>

#define CLASH(name)                                                                                          \
    void name(void);                                                                                         \
    void name(void)                                                                                          \
    {                                                                                                        \
        abort();                                                                                             \
    }

CLASH(log_message)
CLASH(pool_create)
CLASH(config_load)
CLASH(json_object_iter_next)

const char core_registry[] = "not the library's";
