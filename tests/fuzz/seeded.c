/* Gives a target seeded random bytes without libFuzzer, so that valgrind can watch it. */
#include <stdint.h>
#include <stdio.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

enum { RUNS = 50 };

int main(void) {
  uint8_t bytes[1024];
  uint32_t state = 1;
  for (int run = 0; run < RUNS; run++) {
    for (size_t i = 0; i < sizeof bytes; i++)
      bytes[i] = (uint8_t)((state = state * 1664525 + 1013904223) >> 24);
    LLVMFuzzerTestOneInput(bytes, sizeof bytes);
  }
  printf("%d sequences of calls ran\n", RUNS);
  return 0;
}
