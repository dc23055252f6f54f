/* A libFuzzer target: a stored model, then calls on it. Its checksums are usually made right, as a
 * forger would. The bytes after it choose the calls. */
#include "session.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count) {
  size_t length = count < 24 ? count : bytes[8] + 256u * bytes[9];
  if (length > count) length = count;
  input_begin(bytes + length, count - length);
  unsigned char *model = memcpy(
      rarely() ? bytes_new(length) : (void *)reals_new(length / sizeof(real) + 1), bytes, length);
  if (length >= 24 && !rarely()) put_checksums(model, length);
  session s = {.extent = 1, .height = 1, .is_forged = true};
  thinplate_model_info info = {.storage_bytes = 1024};
  WORKS(thinplate_model_describe, model, length, &info);
  if (pick(2)
          ? CALL(spline_load_in_place, model, length, BYTES(THINPLATE_IN_PLACE_BYTES), &s.spline)
          : CALL(spline_load, model, length, BYTES(info.storage_bytes), &s.spline)) {
    REQUIRE(CALL(spline_describe, s.spline, &s.info) && s.info.model_bytes == length);
    for (int steps = 0; steps < 4 && input_has_more(); steps++) step_evaluate(&s);
  }
  input_end();
  return 0;
}
