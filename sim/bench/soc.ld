/* The bench's own code and data go apart, so that .flash, .data and .bss are the decoder's alone. */
ENTRY(_start)
SECTIONS {
    . = 0;
    .bench : { KEEP(*(.start)) *bench.o(.text* .rodata* .srodata* .data* .sdata* .sbss* .bss*) }
    .flash : ALIGN(32) { *(.text*) *(.rodata* .srodata*) }
    .data : ALIGN(32) { *(.data* .sdata*) }
    .bss : ALIGN(32) { *(.sbss* .bss* COMMON) }
    . = ALIGN(32);
    soc_input = .;
    /* Free RAM, which falls into the cache as if it followed .bss. */
    soc_free = 12M + (. & 0xfff);
    __stack_top = 16M;
    /DISCARD/ : { *(.eh_frame*) }
}
