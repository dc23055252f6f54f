/* What is the same on every board. */
#include "board.h"

#include <string.h>

enum { WRITE_STRING = 0x04, EXIT = 0x18, EXIT_SUCCESS_CODE = 0x20026, EXIT_FAILURE_CODE = 0x20023 };
enum { PAINTED_WORDS = 4096, PAINT = 0x5AC35AC3 };

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[];
int main(void);

void print(const char *text) { semihost(WRITE_STRING, (uintptr_t)text); }

void print_number(uint32_t number) {
  char digits[11] = {0}, *first = digits + 10;
  do *--first = (char)('0' + number % 10);
  while (number /= 10);
  print(first);
}

uint64_t instructions_of(void (*function)(void)) {
  uint64_t start = instructions();
  function();
  return instructions() - start;
}

uint32_t stack_used_by(void (*function)(void)) {
  volatile uint32_t *top, *word;
  __asm__ volatile(READ_STACK_POINTER : "=r"(top));
  volatile uint32_t *bottom = top - PAINTED_WORDS;
  if ((uintptr_t)bottom < (uintptr_t)bss_end) bottom = (uint32_t *)(((uintptr_t)bss_end + 3) & ~3u);
  for (word = bottom; word < top; word++) *word = PAINT;
  function();
  for (word = bottom; word < top && *word == PAINT;) word++;
  return (uint32_t)(top - word) * sizeof *word;
}

void on_fault(void) {
  print("FAIL  the processor faulted\n");
  semihost(EXIT, EXIT_FAILURE_CODE);
}

void start(void) {
  memcpy(data_start, data_image, (size_t)(data_end - data_start));
  memset(bss_start, 0, (size_t)(bss_end - bss_start));
  semihost(EXIT, main() == 0 ? EXIT_SUCCESS_CODE : EXIT_FAILURE_CODE);
}
