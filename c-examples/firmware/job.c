#include "job.h"

/* The plan adapts to this limit. Less memory would cost speed, not accuracy. */
enum { WORKSPACE_BYTES = 19 * 1024 };

static unsigned char spline_storage[THINPLATE_SPLINE_BYTES(float, POINTS, 2, CHANNELS)];
static unsigned char plan_storage[THINPLATE_PLAN_BYTES];
static float map[CHANNELS * WIDTH];

/* The fit is over before the rows begin, so they share one workspace. */
static union {
  unsigned char fit[THINPLATE_FIT_WORKSPACE_BYTES(float, POINTS, 2, CHANNELS)];
  unsigned char rows[WORKSPACE_BYTES];
} workspace;

thinplate_status job_fit(const calibration_point points[POINTS],
                         const thinplate_spline_f32 **spline) {
  const size_t stride = sizeof *points / sizeof(float);
  const thinplate_column_f32 sites[] = {{&points->x, stride}, {&points->y, stride}};
  const thinplate_column_f32 values[] = {{&points->seen_x, stride}, {&points->seen_y, stride}};
  const thinplate_samples_f32 samples = {POINTS, 2, CHANNELS, sites, values, NULL};
  return thinplate_spline_fit_f32(&samples, NULL, spline_storage, sizeof spline_storage, &workspace,
                                  sizeof workspace, spline, NULL);
}

thinplate_status job_stream(const thinplate_spline_f32 *spline, row_consumer *consume) {
  static const thinplate_grid_f32 pixels = {WIDTH, HEIGHT, {0, 0}, {1, 1}};
  static const thinplate_strides planes = {.row = CHANNELS * WIDTH, .column = 1, .channel = WIDTH};
  thinplate_plan_options options;
  thinplate_plan_options_init(&options, sizeof options);
  options.workspace_limit = sizeof workspace;

  const thinplate_plan_f32 *plan;
  thinplate_cursor_f32 *cursor;
  thinplate_status status = thinplate_plan_create_f32(
      spline, &pixels, TOLERANCE, &options, plan_storage, sizeof plan_storage, &plan, NULL);
  if (status == THINPLATE_OK)
    status =
        thinplate_cursor_start_f32(plan, 0, HEIGHT, &workspace, sizeof workspace, &cursor, NULL);
  for (size_t row = 0; row < HEIGHT && status == THINPLATE_OK; row++) {
    status = thinplate_cursor_next_rows_f32(cursor, 1, map, CHANNELS * WIDTH, &planes, NULL, NULL);
    if (status == THINPLATE_OK) consume(row, map);
  }
  return status;
}
