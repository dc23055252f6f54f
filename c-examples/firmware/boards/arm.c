/* An Arm MPS2 board, or a micro:bit, as QEMU emulates them. */
#include "../board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)

/* QEMU runs one instruction a nanosecond. */
#ifdef __ARM_ARCH_6M__
enum { MEGAHERTZ = 16 };
#else
enum { MEGAHERTZ = 25 };
#endif
enum { TICK_PERIOD = 1 << 24 };

extern char stack_top[];
void reset(void);

static volatile uint32_t tick_wraps;

void semihost(uint32_t operation, uintptr_t argument) {
  register uint32_t r0 __asm__("r0") = operation;
  register uintptr_t r1 __asm__("r1") = argument;
  __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

uint64_t instructions(void) {
  uint32_t wraps, value;
  do {
    wraps = tick_wraps;
    value = SYSTICK_VALUE;
  } while (wraps != tick_wraps || value == 0);
  return ((uint64_t)wraps * TICK_PERIOD + (TICK_PERIOD - value)) * 1000 / MEGAHERTZ;
}

static void on_tick(void) { tick_wraps++; }

void reset(void) {
#ifdef __ARM_FP
  COPROCESSOR_ACCESS |= 0xFu << 20;
  __asm__ volatile("dsb; isb" ::: "memory");
#endif
  SYSTICK_RELOAD = TICK_PERIOD - 1;
  SYSTICK_VALUE = 0;
  SYSTICK_CONTROL = 7; /* on, with its interrupt, from the processor's clock */
  start();
}

__attribute__((section(".vectors"), used)) static const struct {
  void *stack;
  void (*handlers[15])(void);
} vectors = {stack_top, {reset, on_fault, on_fault, on_fault, on_fault, on_fault, [14] = on_tick}};
