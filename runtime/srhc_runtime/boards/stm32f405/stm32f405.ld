/* The STM32F405xG. The 64 kB of core-coupled memory, which DMA cannot reach, is left free. */
MEMORY
{
  FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 1024K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 128K
}

ENTRY(srhc_on_reset)

SECTIONS
{
  .text : { KEEP(*(.vectors)) *(.text .text.*) } > FLASH
  .rodata : { *(.rodata .rodata.*) . = ALIGN(8); } > FLASH
  .init_array : { KEEP(*(.preinit_array .init_array .init_array.*)) } > FLASH
  .ARM.exidx : { *(.ARM.exidx*) . = ALIGN(8); } > FLASH
  srhc_data_image = ALIGN(8);

  /* Variables go at the top of RAM, and the stack has all that is left below them. So a stack that
   * overflows runs off the start of RAM and faults, instead of overwriting the controller. */
  srhc_variables = SIZEOF(.data) + SIZEOF(.bss) + ALIGNOF(.data) + ALIGNOF(.bss) + 8;
  srhc_stack_bottom = ORIGIN(RAM);
  srhc_stack_top = (ORIGIN(RAM) + LENGTH(RAM) - MIN(srhc_variables, LENGTH(RAM) - 256)) & ~7;

  .data ALIGN(srhc_stack_top, ALIGNOF(.data)) : AT(srhc_data_image)
  {
    srhc_data_start = .;
    *(.data .data.*)
    . = ALIGN(4);
    srhc_data_end = .;
  } > RAM

  /* The address is given, or with no .data it would fall back to the start of RAM. */
  .bss ALIGN(ADDR(.data) + SIZEOF(.data), ALIGNOF(.bss)) (NOLOAD) :
  {
    srhc_bss_start = .;
    *(.bss .bss.* COMMON)
    . = ALIGN(4);
    srhc_bss_end = .;
  } > RAM

  ASSERT(srhc_bss_start >= srhc_stack_top, "variables lie in the stack")
  ASSERT(SIZEOF(.init_array) == 0, "constructors are not run: call them from srhc_start_io")
  ASSERT(srhc_data_image + SIZEOF(.data) <= ORIGIN(FLASH) + LENGTH(FLASH), "flash is too small")
}
