// A game engine on AMD's VMA library that knows nothing of the layer. It streams meshes of 1 KiB to 1 MiB and
// BC7 textures of 64 to 1,024 texels a side, three meshes to a texture.
#pragma once

#include "tests/gpu/rig.h"

#define ENGINE_MOST_RESOURCES 10000
#define ENGINE_LEVELS 3
#define ENGINE_TAKE_OVER "{\"take_over\": true}"

struct engine_options {
    uint64_t seed;
    bool buffers_only;
    bool mapped_buffers; // in memory that the host writes, and mapped for life
};

// What the driver holds is its own figure, so the layer's statistics play no part.
struct engine_footprint {
    VkDeviceSize live, held;
    VkDeviceSize peak_live, peak_held;
};

struct engine;

// With the features that textures need. A `config` of NULL leaves the layer out.
void engine_open_rig(struct rig *rig, const char *config);

struct engine *engine_open(const struct rig *rig, const struct engine_options *options);
void engine_close(struct engine *engine);

// Loads resources, or drops random ones, until there are `count`. It stops at the first failure.
VkResult engine_resize(struct engine *engine, uint32_t count);
// Drops a random resource and loads another, `count` times.
VkResult engine_replace(struct engine *engine, uint32_t count);
struct engine_footprint engine_footprint(const struct engine *engine);

// A whole game: it resizes to each level in turn, and then streams in it.
struct engine_game {
    const char *name;
    struct engine_options options;
    uint32_t levels[ENGINE_LEVELS];
    uint32_t replacements; // in each level
    bool ends_on_arrival;  // at the last level, so that nothing is replaced there
};

extern const struct engine_game engine_games[];
extern const size_t engine_game_count;

// On a rig of its own.
struct engine_footprint engine_play(const struct engine_game *game, const char *config);
// Which bound a game under take_over has exceeded, or NULL.
const char *engine_find_miss(const struct engine_footprint *taken_over, const struct engine_footprint *alone);
