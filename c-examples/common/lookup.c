#include "lookup.h"

#include <math.h>

#include "explain.h"
#include "fail.h"

void *lookup_make(const model *fitted, const double rectangle[4], double tolerance,
                  thinplate_lut_info *info) {
  thinplate_detail detail = {.needed = 1 << 20};
  thinplate_status status = THINPLATE_LUT_TOO_LARGE;
  void *bytes = NULL;
  for (int tries = 0; tries < 2 && status == THINPLATE_LUT_TOO_LARGE; tries++) {
    const size_t size = detail.needed;
    bytes = reallocate(bytes, size, 1);
    status = thinplate_lut_make_f64(fitted->spline, rectangle, fmax(tolerance - fitted->error, 0),
                                    NULL, bytes, size, info, &detail);
  }
  detail.value += fitted->error;
  require(status, &detail, NULL);
  return bytes;
}
