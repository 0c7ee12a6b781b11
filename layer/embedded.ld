/* Marks where the static library's code is, so that call stacks can leave it out. */
SECTIONS
{
    .text : { embedded_code_start = .; *(.text .text.*) embedded_code_end = .; }
}
