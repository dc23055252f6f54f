/* What the C tests share. They end with a line "N passed, N failed". */
#ifndef TESTS_CHECK_H
#define TESTS_CHECK_H

#include <stdio.h>

static int passed, failed;

static void record(int holds, const char *text, int line) {
  if (holds) {
    passed++;
  } else {
    failed++;
    printf("line %d: %s\n", line, text);
  }
}

#define CHECK(condition) record(condition, #condition, __LINE__)

static int summarise(void) {
  printf("%d passed, %d failed\n", passed, failed);
  return failed != 0;
}

#endif
