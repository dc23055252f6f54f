#include "stored.h"

/* Written by `embed lens.csv lens_model.h --name lens_model`. */
#include "lens_model.h"

static unsigned char handle[THINPLATE_IN_PLACE_BYTES];

thinplate_status stored_open(const thinplate_spline_f32 **spline) {
  return thinplate_spline_load_in_place_f32(lens_model, sizeof lens_model, handle, sizeof handle,
                                            spline, NULL);
}
