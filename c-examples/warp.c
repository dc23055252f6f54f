/* Warps an image by pairs of landmarks: fit, plan, then pull the output a few rows at a time.
 * firmware/camera.c does the same from a ring of source rows. */
#include <math.h>
#include <stdlib.h>

#include "common/arguments.h"
#include "common/clock.h"
#include "common/explain.h"
#include "common/fail.h"
#include "common/model.h"
#include "common/pnm.h"

static const char USAGE[] =
    "usage: warp IN PAIRS OUT [--size W H] [--filter nearest|bilinear|bicubic] [--fill V]\n"
    "            [--tolerance PIXELS] [--border fill|clamp|mirror] [--smoothing L] [--scale-axes]\n"
    "IN is a binary PGM or PPM file. PAIRS has the columns source x, y and destination x, y.\n"
    "The defaults are the size of IN, bilinear, a fill of 0 and 0.01 pixel.";

/* In the order of the library's constants. */
static const char *const FILTERS[] = {"bilinear", "nearest", "bicubic", NULL};
static const char *const BORDERS[] = {"fill", "clamp", "mirror", NULL};

typedef struct {
  table pairs;
  thinplate_frames frames;
  fit_settings fit; /* its tolerance is the whole warp's, in pixels */
  thinplate_warp_options options;
  thinplate_detail detail;
} warp_job;

#define REQUIRE(job, call, ...) \
  require(call(__VA_ARGS__, &(job)->detail), &(job)->detail, &(job)->pairs)

/* A warp looks up each output pixel, so its spline goes from the destinations to the sources. */
static model fit(warp_job *job) {
  for (double *pair = job->pairs.numbers; pair < job->pairs.numbers + 4 * job->pairs.rows;
       pair += 4) {
    const double x = pair[0], y = pair[1];
    pair[0] = pair[2], pair[1] = pair[3], pair[2] = x, pair[3] = y;
  }
  return model_fit_f64(&job->pairs, job->fit);
}

/* The plan gets what the fit has left of the tolerance. */
static const thinplate_warp_f64 *plan(warp_job *job, const thinplate_spline_f64 *spline,
                                      double fit_error, thinplate_plan_info_f64 *info) {
  static char storage[THINPLATE_WARP_BYTES];
  const thinplate_warp_f64 *warp;
  thinplate_status status =
      thinplate_warp_create_f64(spline, &job->frames, fmax(job->fit.tolerance - fit_error, 0),
                                &job->options, storage, sizeof storage, &warp, &job->detail);
  job->detail.value += fit_error;
  require(status, &job->detail, &job->pairs);
  REQUIRE(job, thinplate_warp_describe_f64, warp, info);
  return warp;
}

static void run(warp_job *job, const thinplate_image *source, pnm *out) {
  const model fitted = fit(job);
  double start = milliseconds(), eval_ms = 0;
  thinplate_plan_info_f64 info;
  const thinplate_warp_f64 *warp = plan(job, fitted.spline, fitted.error, &info);
  if (info.stages < 3) { /* A tight tolerance needs more than the usual memory to be fast. */
    job->options.workspace_limit = SIZE_MAX;
    warp = plan(job, fitted.spline, fitted.error, &info);
  }
  void *workspace = reallocate(NULL, info.workspace_bytes, 1);
  thinplate_image_mut rows = pnm_rows(out, 16);
  thinplate_warp_cursor_f64 *cursor;
  REQUIRE(job, thinplate_warp_cursor_start_f64, warp, 0, out->height, workspace,
          info.workspace_bytes, &cursor);
  for (size_t count; out->rows_done < out->height; start = milliseconds()) {
    REQUIRE(job, thinplate_warp_cursor_next_rows_f64, cursor, source, &rows, &count);
    eval_ms += milliseconds() - start;
    pnm_write(out, &rows, count);
  }
  print_figures(fitted.fit_ms, eval_ms, THINPLATE_WARP_BYTES + info.workspace_bytes,
                info.error_bound, fitted.error);
  free(rows.data);
  free(workspace);
  free(fitted.storage);
}

int main(int argc, char **argv) {
  warp_job job = {.fit = {.dims = 2, .tolerance = 0.01}};
  thinplate_warp_options_init(&job.options, sizeof job.options);
  arguments words = {.next = argv + (argc > 0)};
  size_t size[2] = {0, 0};
  double fill = 0;
  while (*words.next) {
    if (take_option(&words, "--size")) {
      for (int axis = 0; axis < 2; axis++)
        size[axis] = take_count(&words, THINPLATE_MAX_IMAGE_SIDE);
    } else if (take_option(&words, "--filter")) {
      job.options.filter = take_choice(&words, FILTERS);
    } else if (take_option(&words, "--border")) {
      job.options.border = take_choice(&words, BORDERS);
    } else if (take_option(&words, "--fill")) {
      fill = take_number(&words);
    } else if (take_option(&words, "--smoothing")) {
      job.fit.smoothing = take_number(&words);
    } else if (take_option(&words, "--scale-axes")) {
      job.fit.scales_axes = true;
    } else if (take_option(&words, "--tolerance")) {
      if ((job.fit.tolerance = take_number(&words)) < 0) fail("the tolerance is negative");
    } else {
      take_other(&words, USAGE, 3);
    }
  }
  if (words.path_count < 3) fail("IN, PAIRS and OUT are required\n%s", USAGE);

  pnm in = pnm_open(words.paths[0]);
  if (fill < 0 || fill > in.white)
    fail("--fill must be from 0 to the image's maxval, %u", in.white);
  for (int channel = 0; channel < 4; channel++) job.options.fill[channel] = (float)fill;
  job.pairs = table_read(words.paths[1], THINPLATE_MAX_LARGE_POINTS, 2);
  if (job.pairs.columns != 4)
    fail("%s: line %zu: %zu fields, but source x, y and destination x, y are needed",
         job.pairs.path, job.pairs.lines[0], job.pairs.columns);
  pnm out =
      pnm_create(words.paths[2], &in, size[0] ? size[0] : in.width, size[1] ? size[1] : in.height);
  job.frames = (thinplate_frames){in.width, in.height, out.width, out.height};

  thinplate_image_mut frame = pnm_rows(&in, in.height);
  const thinplate_image source = pnm_read(&in, &frame);
  run(&job, &source, &out);
  free(frame.data);
  table_free(&job.pairs);
  return 0;
}
