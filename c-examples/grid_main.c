/* The command line of `grid`. The work is in grid.c. */

#include "common/fail.h"
#include "common/options.h"
#include "grid.h"

static const char USAGE[] =
    "usage: grid POINTS OUT --size W H [--origin X0 Y0 --step DX DY] [--threads N]\n"
    "            " FIT_USAGE
    "\n"
    "POINTS has the columns x, y and one for each channel. OUT ends in .npy or .ppm.\n"
    "By default the grid spans the points, and T is 1e-6 of the values' range (1e-3 with --f32).";

enum { MAX_THREADS = 1024 };

int main(int argc, char **argv) {
  grid_job job = {.fit = FIT_DEFAULTS, .threads = 1};
  arguments words = {.next = argv + (argc > 0)};
  const char **paths = words.paths;
  size_t size[2] = {0, 0};
  bool has_origin = false, has_step = false;

  while (*words.next) {
    if (take_option(&words, "--size")) {
      for (int axis = 0; axis < 2; axis++) size[axis] = take_count(&words, THINPLATE_MAX_GRID_SIDE);
    } else if (take_option(&words, "--origin")) {
      for (int axis = 0; axis < 2; axis++) job.origin[axis] = take_number(&words);
      has_origin = true;
    } else if (take_option(&words, "--step")) {
      for (int axis = 0; axis < 2; axis++) job.step[axis] = take_number(&words);
      has_step = true;
    } else if (take_option(&words, "--threads")) {
      job.threads = take_count(&words, MAX_THREADS);
    } else if (!take_fit_option(&words, &job.fit)) {
      take_other(&words, USAGE, 2);
    }
  }
  if (words.path_count < 2 || size[0] == 0) fail("POINTS, OUT and --size are required\n%s", USAGE);
  if (has_origin != has_step) fail("--origin and --step go together");

  job.points = read_points(paths[0], 2);
  for (size_t axis = 0; axis < 2; axis++) {
    if (has_step && job.step[axis] == 0 && size[axis] > 1) fail("--step must not be zero");
    if (has_step) continue;
    double last;
    table_bounds(&job.points, axis, &job.origin[axis], &last);
    job.step[axis] = size[axis] > 1 ? (last - job.origin[axis]) / (double)(size[axis] - 1) : 0;
  }

  job.output.path = paths[1];
  job.output.is_float = job.fit.is_float;
  job.output.width = size[0];
  job.output.height = size[1];
  job.output.channels = job.points.columns - 2;
  table_bounds(&job.points, 2, &job.output.low, &job.output.high);
  raster_begin(&job.output);
  (job.output.is_float ? grid_run_f32 : grid_run_f64)(&job);
  table_free(&job.points);
  return 0;
}
