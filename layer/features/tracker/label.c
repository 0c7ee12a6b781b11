#include "layer/features/tracker/label.h"

#include <stdlib.h>

#include "layer/base/name_stem.h"
#include "layer/features/tracker/hash.h"

static size_t kept_length(const char *name)
{
    size_t length = strlen(name);
    if (length <= LABEL_LENGTH_MAX)
        return length;
    // A character of UTF-8 has up to three bytes after its first.
    for (length = LABEL_LENGTH_MAX; length > LABEL_LENGTH_MAX - 3 && (name[length] & 0xc0) == 0x80;)
        length--;
    return length;
}

struct label *label_create(const char *name)
{
    size_t length = kept_length(name);
    struct label *label = malloc(sizeof *label + length + 1);
    if (!label)
        return NULL;
    label->length = (uint16_t)length;
    memcpy(label->text, name, length);
    label->text[length] = '\0';
    char stem[LABEL_LENGTH_MAX + 1];
    label->stem_hash = hash_bytes(stem, name_stem(label->text, stem));
    return label;
}
