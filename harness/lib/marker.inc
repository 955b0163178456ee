/* Defines the symbol MARKER in the text, between the objects that it is linked between. */
    .section .marker, "ax"
    .globl MARKER
MARKER:
