/* Gathers the variables of shared.h on pages of their own, for the runner's file to be mapped over. */
SECTIONS
{
  .shared ALIGN(CONSTANT(MAXPAGESIZE)) :
  {
    shared_start = .;
    /* From QEMU 9 on, processor N counts its instructions N words after `steps`. */
    KEEP(*(.shared.steps))
    . += 120;
    KEEP(*(.shared.fields))
    . = ALIGN(8);
    state_start = .;
    KEEP(*(.shared.state))
    . = ALIGN(8);
    state_end = .;
    KEEP(*(.shared.tables))
    . = ALIGN(CONSTANT(MAXPAGESIZE));
    shared_end = .;
  }
}
INSERT AFTER .data;
