// Passes a vertex's one attribute on to transform feedback.
#version 450

layout(location = 0) in uint attribute_word;
layout(location = 0, xfb_buffer = 0, xfb_offset = 0, xfb_stride = 4) out uint captured;

void main()
{
    captured = attribute_word;
    gl_PointSize = 1;
}
