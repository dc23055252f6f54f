/* Resizes an image with one row of each in memory: push a row, then pull those that are ready. */
#include <stdlib.h>

#include "common/arguments.h"
#include "common/clock.h"
#include "common/explain.h"
#include "common/fail.h"
#include "common/pnm.h"

static const char USAGE[] =
    "usage: resize IN OUT --size W H [--linear]\n"
    "IN is a binary PGM or PPM file. --linear averages sRGB colours as linear light.";

int main(int argc, char **argv) {
  arguments words = {.next = argv + (argc > 0)};
  size_t size[2] = {0, 0};
  thinplate_resize_options options;
  thinplate_resize_options_init(&options, sizeof options);
  while (*words.next) {
    if (take_option(&words, "--size")) {
      for (int axis = 0; axis < 2; axis++)
        size[axis] = take_count(&words, THINPLATE_MAX_IMAGE_SIDE);
    } else if (take_option(&words, "--linear")) {
      options.linear_light = true;
    } else {
      take_other(&words, USAGE, 2);
    }
  }
  if (words.path_count < 2 || size[0] == 0) fail("IN, OUT and --size are required\n%s", USAGE);
  pnm in = pnm_open(words.paths[0]);
  if (options.linear_light && in.white != 255 && in.white != 65535)
    fail("%s: --linear needs a maxval of 255 or 65535", in.path);
  pnm out = pnm_create(words.paths[1], &in, size[0], size[1]);
  thinplate_image_mut in_row = pnm_rows(&in, 1), out_row = pnm_rows(&out, 1);

  double start = milliseconds();
  const thinplate_frames frames = {in.width, in.height, out.width, out.height};
  thinplate_detail detail;
  thinplate_resizer *resizer;
  size_t bytes, count;
  require(thinplate_resize_size(&frames, &in.format, &options, &bytes, &detail), &detail, NULL);
  void *workspace = reallocate(NULL, bytes, 1);
  require(
      thinplate_resizer_create(&frames, &in.format, &options, workspace, bytes, &resizer, &detail),
      &detail, NULL);
  double eval_ms = milliseconds() - start;

  while (in.rows_done < in.height) {
    const thinplate_image row = pnm_read(&in, &in_row);
    start = milliseconds();
    require(thinplate_resizer_push(resizer, &row, &count, &detail), &detail, NULL);
    while (count > 0) {
      require(thinplate_resizer_pull(resizer, &out_row, &count, &detail), &detail, NULL);
      eval_ms += milliseconds() - start;
      pnm_write(&out, &out_row, count);
      start = milliseconds();
    }
  }
  /* Nothing is fitted, and pixels are placed in exact integers. */
  print_figures(0, eval_ms, bytes, 0, 0);
  free(workspace);
  free(in_row.data);
  free(out_row.data);
  return 0;
}
