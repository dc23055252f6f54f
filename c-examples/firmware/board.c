#include "board.h"

#include <string.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)

/* The clock runs at 25 MHz, and QEMU runs one instruction a nanosecond. */
enum { INSTRUCTIONS_PER_TICK = 40, TICK_PERIOD = 1 << 24 };
enum { WRITE_STRING = 0x04, EXIT = 0x18, EXIT_SUCCESS_CODE = 0x20026, EXIT_FAILURE_CODE = 0x20023 };
enum { PAINTED_WORDS = 4096, PAINT = 0x5AC35AC3 };

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);
void reset(void);

static volatile uint32_t tick_wraps;

static void semihost(uint32_t operation, uintptr_t argument) {
  register uint32_t r0 __asm__("r0") = operation;
  register uintptr_t r1 __asm__("r1") = argument;
  __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

void print(const char *text) { semihost(WRITE_STRING, (uintptr_t)text); }

void print_number(uint32_t number) {
  char digits[11] = {0}, *first = digits + 10;
  do *--first = (char)('0' + number % 10);
  while (number /= 10);
  print(first);
}

uint64_t instructions(void) {
  uint32_t wraps, value;
  do {
    wraps = tick_wraps;
    value = SYSTICK_VALUE;
  } while (wraps != tick_wraps || value == 0);
  return ((uint64_t)wraps * TICK_PERIOD + (TICK_PERIOD - value)) * INSTRUCTIONS_PER_TICK;
}

uint64_t instructions_of(void (*function)(void)) {
  uint64_t start = instructions();
  function();
  return instructions() - start;
}

uint32_t stack_used_by(void (*function)(void)) {
  volatile uint32_t *top, *word;
  __asm__ volatile("mov %0, sp" : "=r"(top));
  for (word = top - PAINTED_WORDS; word < top; word++) *word = PAINT;
  function();
  for (word = top - PAINTED_WORDS; word < top && *word == PAINT;) word++;
  return (uint32_t)(top - word) * sizeof *word;
}

static void on_tick(void) { tick_wraps++; }

static void on_fault(void) {
  print("FAIL  the processor faulted\n");
  semihost(EXIT, EXIT_FAILURE_CODE);
}

void reset(void) {
#ifdef __ARM_FP
  COPROCESSOR_ACCESS |= 0xFu << 20;
  __asm__ volatile("dsb; isb" ::: "memory");
#endif
  memcpy(data_start, data_image, (size_t)(data_end - data_start));
  memset(bss_start, 0, (size_t)(bss_end - bss_start));
  SYSTICK_RELOAD = TICK_PERIOD - 1;
  SYSTICK_VALUE = 0;
  SYSTICK_CONTROL = 7; /* on, with its interrupt, from the processor's clock */
  semihost(EXIT, main() == 0 ? EXIT_SUCCESS_CODE : EXIT_FAILURE_CODE);
}

__attribute__((section(".vectors"), used)) static const struct {
  void *stack;
  void (*handlers[15])(void);
} vectors = {stack_top, {reset, on_fault, on_fault, on_fault, on_fault, on_fault, [14] = on_tick}};
