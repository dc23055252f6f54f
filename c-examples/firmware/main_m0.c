/* A core with 16 KiB of RAM runs only the warp from a stored table. */
#include "checks.h"
#include "reference.h"
#include "report.h"

int main(void) {
  static calibration_point points[POINTS];
  calibrate(points);
  reference_fit(points);
  check_lut_stored();
  return failures;
}
