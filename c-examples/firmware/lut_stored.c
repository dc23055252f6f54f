#include "lut_camera.h"

/* Written by
 * `embed lens.csv lens_lut.h --name lens_lut --lut --rectangle 0 0 319 239 --tolerance 0.1`. */
#include "lens_lut.h"

thinplate_status lut_open_stored(const thinplate_lut **lut, size_t *ring_rows) {
  return lut_camera_open(lens_lut, sizeof lens_lut, thinplate_lut_sampler_grey8(), lut, ring_rows);
}
