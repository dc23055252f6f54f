#include "model.h"

#include <math.h>
#include <stdlib.h>

#include "clock.h"
#include "explain.h"
#include "fail.h"
#include "precision.h"

model TYPED(model_fit)(const table *points, fit_settings settings) {
  const size_t width = points->columns;

  model fitted = {0};
  double range = 0, largest = 0;
  for (size_t column = 0; column < width; column++) {
    double low, high;
    table_bounds(points, column, &low, &high);
    if (column < 2) {
      fitted.shift[column] = INPUT_ROUNDING > 0 ? low / 2 + high / 2 : 0;
    } else {
      range = fmax(range, high - low);
      largest = fmax(largest, fmax(-low, high));
    }
  }
  double usual = DEFAULT_TOLERANCE * fmin(range > 0 ? range : largest > 0 ? largest : 1, REAL_MAX);
  fitted.tolerance = settings.tolerance < 0 ? usual : fmin(settings.tolerance, REAL_MAX);

  /* The library reads an interleaved array in place: each column has a row's length as stride. */
  real *numbers = reallocate(NULL, points->rows * width, sizeof *numbers);
  TYPED(thinplate_column) *columns = reallocate(NULL, width, sizeof *columns);
  for (size_t column = 0; column < width; column++) {
    for (size_t at = column; at < points->rows * width; at += width)
      numbers[at] = (real)(points->numbers[at] - (column < 2 ? fitted.shift[column] : 0));
    columns[column].data = numbers + column;
    columns[column].stride = width;
  }
  TYPED(thinplate_samples)
  samples = {.points = points->rows,
             .dims = 2,
             .channels = width - 2,
             .sites = columns,
             .values = columns + 2};

  TYPED(thinplate_fit_options) options;
  TYPED(thinplate_fit_options_init)(&options, sizeof options);
  options.smoothing = (real)settings.smoothing;
  options.tolerance = (real)fmax(fitted.tolerance, usual);

  double start = milliseconds();
  thinplate_detail detail;
  size_t storage_bytes, workspace_bytes;
  require(TYPED(thinplate_fit_size)(samples.points, 2, samples.channels, &storage_bytes,
                                    &workspace_bytes, &detail),
          &detail, points);
  fitted.storage = reallocate(NULL, storage_bytes, 1);
  void *workspace = reallocate(NULL, workspace_bytes, 1);
  const TYPED(thinplate_spline) * spline;
  require(TYPED(thinplate_spline_fit)(&samples, &options, fitted.storage, storage_bytes, workspace,
                                      workspace_bytes, &spline, &detail),
          &detail, points);
  fitted.fit_ms = milliseconds() - start;

  TYPED(thinplate_spline_info) info;
  require(TYPED(thinplate_spline_describe)(spline, &info, &detail), &detail, points);
  fitted.spline = spline;
  fitted.error = info.error_estimate + INPUT_ROUNDING * largest;
  free(workspace);
  free(columns);
  free(numbers);
  return fitted;
}
