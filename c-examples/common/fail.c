#include "fail.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

void fail(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  fputs("error: ", stderr);
  vfprintf(stderr, format, arguments);
  fputc('\n', stderr);
  va_end(arguments);
  exit(1);
}

void *reallocate(void *memory, size_t count, size_t size) {
  memory = count < SIZE_MAX / size ? realloc(memory, count * size + 1) : NULL;
  if (!memory) fail("out of memory: %.0f bytes needed", (double)count * (double)size);
  return memory;
}
