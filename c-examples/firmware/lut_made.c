#include "lut_camera.h"

static unsigned char table[6 * 1024];

thinplate_status lut_open_made(const calibration_point points[POINTS], const thinplate_lut **lut,
                               size_t *ring_rows) {
  static const float pixels[] = {0, 0, WIDTH - 1, HEIGHT - 1};
  const thinplate_spline_f32 *spline;
  thinplate_status status = job_fit(points, &spline);
  if (status == THINPLATE_OK)
    status =
        thinplate_lut_make_f32(spline, pixels, TOLERANCE, NULL, table, sizeof table, NULL, NULL);
  if (status != THINPLATE_OK) return status;
  return lut_camera_open(table, sizeof table, thinplate_lut_sampler_grey8(), lut, ring_rows);
}
