/* An Arm MPS2 board as QEMU emulates it, without a C run-time or a heap. */
#ifndef FIRMWARE_BOARD_H
#define FIRMWARE_BOARD_H

#include <stdint.h>

/* Output goes to the host by semihosting. */
void print(const char *text);
void print_number(uint32_t number);

/* Instructions since reset, to within 40. It needs QEMU's -icount shift=0. */
uint64_t instructions(void);
uint64_t instructions_of(void (*function)(void));

/* The most bytes of stack that a call uses, found by painting. */
uint32_t stack_used_by(void (*function)(void));

#endif
