/* A libFuzzer target: sequences of C calls. */
#include "session.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count) {
  session s = {.extent = 1, .height = 1};
  input_begin(bytes, count);
  for (int steps = 0; steps < 12 && input_has_more(); steps++)
    (!s.spline || pick(4) == 0 ? step_fit : step_evaluate)(&s);
  input_end();
  return 0;
}
