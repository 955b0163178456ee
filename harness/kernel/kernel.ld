/* Everything that can change lies from kernel_writable upwards, on pages with no code. */
ENTRY(_start)

SECTIONS {
    . = 0x100000;
    .text : { KEEP(*(.multiboot)) kernel_text = .; *(.text .text.*) kernel_text_end = .; }
    .rodata : { *(.rodata .rodata.*) }
    .images ALIGN(4096) : { *(.images) }

    . = ALIGN(4096);
    kernel_writable = .;
    .info : { *(.info) . = ALIGN(4096); }
    .data : { *(.data .data.*) }
    .bss : { *(.bss .bss.*) }
    kernel_end = ALIGN(4096);

    /DISCARD/ : { *(.note .note.* .comment .eh_frame) }
}
