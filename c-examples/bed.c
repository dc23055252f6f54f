/* Bed levelling for a 3-D printer: probe some points, then correct the height along each move.
 * It uses no heap, and after the calibration no floats. Lengths are in millimetres. */
#include <math.h>
#include <stdio.h>

#include "thinplate.h"

enum { PROBES = 9, ONE = 1 << 16 /* a millimetre in fixed point */ };

/* The probes need not lie on a grid. One of them did not trigger. */
static const float X[PROBES] = {15, 110, 205, 30, 104, 190, 15, 118, 205};
static const float Y[PROBES] = {15, 25, 15, 110, 112, 105, 205, 195, 205};
static const float Z[PROBES] = {0.02f, 0.11f, 0.05f, -0.04f, 0.16f, NAN, -0.12f, 0.03f, -0.06f};

/* Firmware would keep the table in flash or EEPROM, and open it at each start. */
static unsigned char table[2048], handle[THINPLATE_LUT_HANDLE_BYTES];

static thinplate_status calibrate(thinplate_lut_info *info) {
  unsigned char storage[THINPLATE_SPLINE_BYTES(float, PROBES, 2, 1)];
  unsigned char workspace[THINPLATE_FIT_WORKSPACE_BYTES(float, PROBES, 2, 1)];
  float x[PROBES], y[PROBES], z[PROBES];
  size_t count = 0;
  for (size_t i = 0; i < PROBES; i++)
    if (!isnan(Z[i])) x[count] = X[i], y[count] = Y[i], z[count++] = Z[i];

  const thinplate_column_f32 sites[] = {{x, 1}, {y, 1}}, heights[] = {{z, 1}};
  const thinplate_samples_f32 samples = {count, 2, 1, sites, heights, NULL};
  const thinplate_spline_f32 *spline;
  const float bed[] = {0, 0, 220, 220};
  thinplate_status status = thinplate_spline_fit_f32(&samples, NULL, storage, sizeof storage,
                                                     workspace, sizeof workspace, &spline, NULL);
  if (status != THINPLATE_OK) return status;
  return thinplate_lut_make_f32(spline, bed, 0.005f, NULL, table, sizeof table, info, NULL);
}

int main(void) {
  thinplate_lut_info info;
  const thinplate_lut *lut;
  thinplate_status status = calibrate(&info);
  if (status == THINPLATE_OK)
    status = thinplate_lut_open(table, sizeof table, handle, sizeof handle, &lut);
  if (status == THINPLATE_OK)
    printf("%zu bytes, within %.4f mm of the spline\n", info.table_bytes, info.error_bound);

  /* A diagonal move that ends past the bed, where the height is that of the nearest edge. */
  for (int32_t at = 15; at <= 240 && status == THINPLATE_OK; at += 19) {
    int32_t height;
    status =
        thinplate_lut_query_fixed(lut, at * ONE, at * ONE, THINPLATE_OUTSIDE_CLAMP, &height, 1);
    if (status == THINPLATE_OK) printf("X%d Y%d Z%+.3f\n", (int)at, (int)at, (double)height / ONE);
  }
  if (status != THINPLATE_OK) fprintf(stderr, "%s\n", thinplate_status_message(status));
  return status != THINPLATE_OK;
}
