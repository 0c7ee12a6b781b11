// Reads one word through a descriptor and one through a device address.
#version 450
#extension GL_EXT_buffer_reference : require

layout(buffer_reference) readonly buffer Word { uint value; };
layout(push_constant) uniform Constants { Word addressed; };
layout(binding = 0) readonly buffer Described { uint described[]; };
layout(binding = 1) writeonly buffer Results { uint results[2]; };

void main()
{
    results[0] = described[described.length() - 1];
    results[1] = addressed.value;
}
