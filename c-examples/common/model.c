#include "model.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "clock.h"
#include "explain.h"
#include "fail.h"
#include "merged.h"
#include "precision.h"
#include "rounding.h"

/* The dense methods take about a minute and 1 GiB at this many points, and grow as their cube. */
enum { MAX_DENSE_POINTS = 16384 };
/* From this ratio of the axes' extents, scaling them is likely to mend a failure. */
enum { UNEQUAL_AXES = 30 };

typedef struct {
  const table *points;
  TYPED(thinplate_samples) samples;
  TYPED(thinplate_fit_options) options;
  const TYPED(thinplate_spline) * spline;
  thinplate_detail detail;
} problem;

#define REQUIRE(p, call, ...) \
  require(TYPED(call)(__VA_ARGS__, &(p)->detail), &(p)->detail, (p)->points)

static bool show_progress(const TYPED(thinplate_progress) * progress, void *context) {
  (void)context;
  if (progress->prepared < 1) {
    fprintf(stderr, "\rpreparing: %.0f%%\033[K", 100 * progress->prepared);
  } else {
    fprintf(stderr, "\riteration %zu: error %.1e, goal %.1e\033[K", progress->iterations,
            progress->error_estimate, progress->goal);
  }
  return true;
}

/* The choice leaves half the tolerance for the evaluation. */
static void choose_smoothing(problem *p, real tolerance) {
  TYPED(thinplate_fit_options) options = p->options;
  options.tolerance = tolerance / 2;
  size_t storage_bytes, workspace_bytes;
  REQUIRE(p, thinplate_fit_size, p->samples.points, p->samples.dims, p->samples.channels,
          &storage_bytes, &workspace_bytes);
  void *workspace = reallocate(NULL, workspace_bytes, 1);
  TYPED(thinplate_cross_validation) choice;
  REQUIRE(p, thinplate_smoothing_choose, &p->samples, &options, &choice, workspace,
          workspace_bytes);
  printf("smoothing=%.9g score=%.6g degrees_of_freedom=%.6g\n", choice.smoothing, choice.score,
         choice.degrees_of_freedom);
  p->options.smoothing = choice.smoothing;
  free(workspace);
}

/* Sets the model's storage and spline. The library chooses the method. */
static thinplate_status solve(problem *p, model *fitted, size_t *storage_bytes) {
  size_t workspace_bytes;
  REQUIRE(p, thinplate_fit_auto_size, p->samples.points, p->samples.dims, p->samples.channels,
          storage_bytes, &workspace_bytes);
  fitted->storage = reallocate(NULL, *storage_bytes, 1);
  void *workspace = reallocate(NULL, workspace_bytes, 1);
  const bool is_watched = isatty(STDERR_FILENO);
  thinplate_status status = TYPED(thinplate_spline_fit_auto)(
      &p->samples, &p->options, is_watched ? show_progress : NULL, NULL, fitted->storage,
      *storage_bytes, workspace, workspace_bytes, &p->spline, &p->detail);
  if (is_watched) fputs("\r\033[K", stderr);
  free(workspace);
  return status;
}

static void fit(problem *p, bool is_automatic, real lenient, model *fitted) {
  if (p->samples.points > MAX_DENSE_POINTS && (is_automatic || p->samples.dims == 3))
    fail("%s: %zu points, but the limit %s is %d", p->points->path, p->samples.points,
         is_automatic ? "for --smoothing auto" : "in 3-D", MAX_DENSE_POINTS);
  if (is_automatic) choose_smoothing(p, lenient);
  size_t storage_bytes, workspace_bytes;
  thinplate_status status = solve(p, fitted, &storage_bytes);
  /* A dense fit always refines as far as it can, so it is only held to `lenient`. The evaluation
   * then tells what tolerance is reachable. */
  if ((status == THINPLATE_NOT_CONVERGED && p->detail.needed > 0) ||
      (status == THINPLATE_LOST_ACCURACY && p->options.tolerance < lenient)) {
    p->options.tolerance = lenient;
    REQUIRE(p, thinplate_fit_size, p->samples.points, p->samples.dims, p->samples.channels,
            &storage_bytes, &workspace_bytes);
    void *workspace = reallocate(NULL, workspace_bytes, 1);
    status = TYPED(thinplate_spline_fit)(&p->samples, &p->options, fitted->storage, storage_bytes,
                                         workspace, workspace_bytes, &p->spline, &p->detail);
    free(workspace);
  }
  require(status, &p->detail, p->points);
  fitted->spline = p->spline;
}

/* About what rounding the coordinates of the points and of a query does to a value. It takes a
 * short step inwards from up to 512 of the points, since a slope itself might overflow. */
static double coordinate_rounding(problem *p, const model *fitted) {
  const size_t dims = p->samples.dims, channels = p->samples.channels;
  const double share = 1.0 / 1024;
  real *values = reallocate(NULL, 2 * channels, sizeof *values), point[3];
  double most = 0;
  for (size_t axis = 0; axis < dims; axis++) {
    double low, high;
    table_bounds(p->points, axis, &low, &high);
    for (size_t row = 0; row < p->samples.points; row += p->samples.points / 512 + 1) {
      for (size_t k = 0; k < dims; k++)
        point[k] = p->samples.sites[k].data[row * p->samples.sites[k].stride];
      REQUIRE(p, thinplate_spline_eval, fitted->spline, point, values, channels);
      point[axis] -= (real)copysign(share * (high / 2 - low / 2), point[axis]);
      REQUIRE(p, thinplate_spline_eval, fitted->spline, point, values + channels, channels);
      for (size_t k = 0; k < channels; k++)
        most = fmax(most, fabs((double)values[channels + k] - values[k]));
    }
  }
  free(values);
  return INPUT_ROUNDING * (double)dims * most / share;
}

model TYPED(model_fit)(const table *points, fit_settings settings) {
  const size_t width = points->columns, dims = settings.dims;

  model fitted = {0};
  double range = 0, largest = 0, scale[3], shortest = INFINITY, longest = 0;
  for (size_t column = 0; column < width; column++) {
    double low, high;
    table_bounds(points, column, &low, &high);
    if (column < dims) {
      fitted.shift[column] = INPUT_ROUNDING > 0 ? low / 2 + high / 2 : 0;
      scale[column] = settings.scales_axes && high > low ? 1 / (high - low) : 1;
      if (high > low) shortest = fmin(shortest, high - low);
      longest = fmax(longest, high - low);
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
      numbers[at] = (real)(points->numbers[at] - (column < dims ? fitted.shift[column] : 0));
    columns[column] = (TYPED(thinplate_column)){numbers + column, width};
  }
  problem p = {.points = points,
               .samples = {points->rows, dims, width - dims, columns, columns + dims, NULL}};
  TYPED(thinplate_fit_options_init)(&p.options, sizeof p.options);
  p.options.smoothing = (real)settings.smoothing;
  p.options.tolerance = (real)fitted.tolerance;
  if (settings.scales_axes) p.options.scaling = THINPLATE_SCALING_UNIT_BOX;
  suggest((remedies){.smoothing = !settings.is_automatic,
                     .scaling = !settings.scales_axes && longest > UNEQUAL_AXES * shortest,
                     .doubles = settings.is_float});

  double start = milliseconds();
  fit(&p, settings.is_automatic, (real)fmax(fitted.tolerance, usual), &fitted);
  fitted.fit_ms = milliseconds() - start;

  TYPED(thinplate_spline_info) info;
  REQUIRE(&p, thinplate_spline_describe, fitted.spline, &info);
  warn_of_merged(points, dims, scale, points->rows - info.sites, info.unresolved);
  fitted.sites = info.sites;
  fitted.error = info.error_estimate + INPUT_ROUNDING * largest;
  if (INPUT_ROUNDING > 0) fitted.error += coordinate_rounding(&p, &fitted);
  /* The difference is sampled, so it is doubled. After a merge the two are different splines. */
  settings.smoothing = p.options.smoothing;
  if (INPUT_ROUNDING > 0 && info.unresolved == 0)
    fitted.error = fmax(fitted.error, 2 * rounding_difference(points, settings, &fitted));
  free(columns);
  free(numbers);
  return fitted;
}
