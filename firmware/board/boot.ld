ENTRY(_start)
SECTIONS {
    . = 0x40000000;
    .text : { KEEP(*(.start)) *(.text* .rodata* .srodata*) . = ALIGN(4); }
    ASSERT(SIZEOF(.text) <= 1024, "the boot code does not fit the ROM")
    /DISCARD/ : { *(.eh_frame*) }
}
