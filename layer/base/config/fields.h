// Reading values into a structure that a table describes. A file, a variable and a layer setting all come
// through here, so they accept the same spellings and give the same messages.
#pragma once

#include <jansson.h>

#include "layer/base/config/config.h"
#include "layer/base/config/reader.h"

// A table and its `others` have fewer names than this, so that a set of them is a bit mask.
#define FIELD_NAMES_MAX 32

struct field;

// `member` is the field's own place in the structure.
struct field_type {
    // NULL if only a file can hold the value.
    bool (*read_text)(const struct reader *reader, const struct field *field, const char *text, void *member);
    // NULL if the value is never a list or an object: its text is then read.
    bool (*read_json)(const struct reader *reader, const struct field *field, json_t *value, void *member);
    // Appends to a string of CONFIG_VALUE_MAX bytes.
    void (*format)(const struct field *field, const void *member, char *text);
};

struct field {
    const char *name;
    const struct field_type *type;
    size_t offset;
    const char *initial;        // the default, as text; NULL leaves the member alone
    uint64_t min, max;          // for a size or a count; max is a text's capacity
    const char *const *choices; // for a choice or a switch; ends with NULL
};

struct field_table {
    const struct field *fields;
    size_t count;
};

#define FIELD_TABLE(array)                                                                                   \
    {                                                                                                        \
        (array), sizeof(array) / sizeof *(array)                                                             \
    }

// A key that may stand beside a table's, for the caller to read. A list of them ends with a NULL name.
struct field_other {
    const char *name;
    json_t *value; // set if the key is there
};

extern const struct field_type field_size;   // uint64_t
extern const struct field_type field_count;  // uint32_t
extern const struct field_type field_switch; // bool: true or false, or one of two choices
extern const struct field_type field_text;   // char[max]

// `target` is the whole structure.
bool field_read_text(const struct reader *reader, const struct field *field, const char *text, void *target);
void fields_set_defaults(const struct field_table *table, void *target);

// `others` may be NULL. If `given` is not, it gets a bit for each field that the object has.
bool fields_read_object(const struct reader *reader, const struct field_table *table, json_t *object,
                        void *target, struct field_other *others, uint32_t *given);

// As name_find, with a warning that suggests the nearest name.
size_t fields_find(const struct reader *reader, const struct field_table *table, const char *name);

// Vulkan Configurator writes every key, touched or not. Its defaults must not undo the config file.
bool field_is_untouched(const struct field *field, const char *text);

// Parts for other field types.
bool field_read_string(const struct reader *reader, const struct field *field, json_t *value, void *member);
void field_format_text(const struct field *field, const void *member, char *text);
bool field_read_scalar(const struct reader *reader, const struct field *field, json_t *value, void *member);
bool field_read_choice(const struct reader *reader, const char *const *choices, const char *text,
                       size_t *index);
bool field_reject(const struct reader *reader, const char *text, const char *problem);
void field_warn_unknown(const struct reader *reader, const char *name, const char *const *names);

// Copies text into CONFIG_VALUE_MAX bytes, to be split in place.
bool field_copy_text(const struct reader *reader, const char *text, char *copy);
