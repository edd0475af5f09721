ENTRY(_start)
SECTIONS {
    . = 0;
    .text : { KEEP(*(.start)) *(.text* .rodata* .srodata* .data* .sdata*) . = ALIGN(4); }
    .bss (NOLOAD) : ALIGN(8) { __bss_start = .; *(.sbss* .bss* COMMON) . = ALIGN(4); __bss_end = .; }
    /DISCARD/ : { *(.eh_frame*) }
}
