#include "layer/features/tracker/label.h"

#include <stdlib.h>

#include "layer/base/name_stem.h"
#include "layer/features/tracker/hash.h"

struct label *label_create(const char *name)
{
    size_t length = strlen(name);
    struct label *label = malloc(sizeof *label + length + 1);
    if (!label)
        return NULL;
    // Cut afterwards: given a bound on the length, GCC copies with a string instruction that is slow to
    // start.
    memcpy(label->text, name, length + 1);
    if (length > LABEL_LENGTH_MAX) {
        // A character of UTF-8 has up to three bytes after its first.
        for (length = LABEL_LENGTH_MAX; length > LABEL_LENGTH_MAX - 3 && (name[length] & 0xc0) == 0x80;)
            length--;
        label->text[length] = '\0';
    }
    label->length = (uint16_t)length;
    char stem[LABEL_LENGTH_MAX + 1];
    label->stem_hash = hash_bytes(stem, name_stem(label->text, stem));
    return label;
}
