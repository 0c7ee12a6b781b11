// Copies the first words of a buffer to the results, and adds one to each if it can write. One of the macros
// below says how it reaches the buffer.
#version 450
#extension GL_EXT_buffer_reference : require

layout(local_size_x = 64) in;

layout(buffer_reference) buffer Words { uint words[]; };
layout(binding = 0) buffer Exchange {
    Words addressed;
    uint count, unused;
    uint results[];
};

#if defined(UNIFORM)
layout(binding = 1) uniform Subject { uvec4 quads[1024]; };
#define LOAD(i) quads[i / 4][i % 4]
#define STORE(i, word)
#elif defined(STORAGE)
layout(binding = 1) buffer Subject { uint words[]; };
#define LOAD(i) words[i]
#define STORE(i, word) words[i] = word
#elif defined(UNIFORM_TEXEL)
layout(binding = 1) uniform utextureBuffer texels;
#define LOAD(i) texelFetch(texels, int(i)).x
#define STORE(i, word)
#elif defined(STORAGE_TEXEL)
layout(binding = 1, r32ui) uniform uimageBuffer texels;
#define LOAD(i) imageLoad(texels, int(i)).x
#define STORE(i, word) imageStore(texels, int(i), uvec4(word))
#elif defined(ADDRESS)
#define LOAD(i) addressed.words[i]
#define STORE(i, word) addressed.words[i] = word
#endif

void main()
{
    uint i = gl_GlobalInvocationID.x;
    if (i < count) {
        uint word = LOAD(i);
        results[i] = word;
        STORE(i, word + 1);
    }
}
