/* A board as QEMU emulates it, without a C run-time or a heap. boards/ has what differs. */
#ifndef FIRMWARE_BOARD_H
#define FIRMWARE_BOARD_H

#include <stdint.h>

/* Output goes to the host by semihosting. */
void print(const char *text);
void print_number(uint32_t number);

/* Instructions since reset, to within 63. It needs QEMU's -icount shift=0. */
uint64_t instructions(void);
uint64_t instructions_of(void (*function)(void));

/* The most bytes of stack that a call uses, found by painting. */
uint32_t stack_used_by(void (*function)(void));

/* Between board.c and boards/. */
void semihost(uint32_t operation, uintptr_t argument);
void start(void);
void on_fault(void);
#ifdef __riscv
#define READ_STACK_POINTER "mv %0, sp"
#else
#define READ_STACK_POINTER "mov %0, sp"
#endif

#endif
