#include "rounding.h"

#include <math.h>
#include <stdlib.h>

#include "fail.h"

/* At most about this many rows of a table are compared. */
enum { COMPARED = 2048 };

static double compare(const table *places, size_t dims, size_t channels, const model *fitted,
                      const thinplate_spline_f64 *reference) {
  float *found = reallocate(NULL, channels, sizeof *found), point[3];
  double *expected = reallocate(NULL, channels, sizeof *expected), most = 0;
  for (size_t row = 0; row < places->rows; row += places->rows / COMPARED + 1) {
    const double *place = places->numbers + row * places->columns;
    for (size_t axis = 0; axis < dims; axis++)
      point[axis] = (float)(place[axis] - fitted->shift[axis]);
    /* The evaluation proper reports a place that fails. */
    if (thinplate_spline_eval_f32(fitted->spline, point, found, channels, NULL) != THINPLATE_OK ||
        thinplate_spline_eval_f64(reference, place, expected, channels, NULL) != THINPLATE_OK)
      continue;
    for (size_t k = 0; k < channels; k++) most = fmax(most, fabs(found[k] - expected[k]));
  }
  free(expected);
  free(found);
  return most;
}

double rounding_difference(const table *points, fit_settings settings, const model *fitted) {
  const size_t dims = settings.dims, channels = points->columns - dims;
  size_t storage_bytes, workspace_bytes;
  if (thinplate_fit_auto_size_f64(points->rows, dims, channels, &storage_bytes, &workspace_bytes,
                                  NULL) != THINPLATE_OK)
    return 0;
  thinplate_column_f64 *columns = reallocate(NULL, points->columns, sizeof *columns);
  for (size_t column = 0; column < points->columns; column++)
    columns[column] = (thinplate_column_f64){points->numbers + column, points->columns};
  const thinplate_samples_f64 samples = {points->rows, dims,           channels,
                                         columns,      columns + dims, NULL};
  thinplate_fit_options_f64 options;
  thinplate_fit_options_init_f64(&options, sizeof options);
  options.smoothing = settings.smoothing;
  options.tolerance = fitted->tolerance / 32;
  if (settings.scales_axes) options.scaling = THINPLATE_SCALING_UNIT_BOX;

  void *storage = reallocate(NULL, storage_bytes, 1),
       *workspace = reallocate(NULL, workspace_bytes, 1);
  const thinplate_spline_f64 *reference;
  double most = 0;
  if (thinplate_spline_fit_auto_f64(&samples, &options, NULL, NULL, storage, storage_bytes,
                                    workspace, workspace_bytes, &reference, NULL) == THINPLATE_OK) {
    most = compare(points, dims, channels, fitted, reference);
    if (settings.probes)
      most = fmax(most, compare(settings.probes, dims, channels, fitted, reference));
  }
  free(workspace);
  free(storage);
  free(columns);
  return most;
}
