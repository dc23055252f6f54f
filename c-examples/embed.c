/* Fits in double precision, and writes the spline in single precision as a C array, for firmware to
 * evaluate from flash. firmware/stored.c uses one. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/explain.h"
#include "common/fail.h"
#include "common/options.h"
#include "common/outfile.h"

static const char USAGE[] =
    "usage: embed POINTS OUT [--name NAME] [--dims 2|3] [--tolerance T] [--smoothing L|auto]\n"
    "             [--scale-axes]\n"
    "OUT is a C header that defines the array NAME, by default `model`, for "
    "thinplate_spline_load_in_place_f32.\n"
    "It fails if the error among the points may be over T, by default 1e-3 of the values' range.";

static const char *const DIMS[] = {"2", "3", NULL};

/* Words, not bytes, so that the array is aligned for floats. */
static void write_array(const char *path, const char *name, const unsigned char *bytes,
                        size_t count, double error) {
  char *text = reallocate(NULL, 4 * count + strlen(name) + 256, 1), *end = text;
  end += sprintf(end,
                 "/* A thinplate model for a little-endian target, within %.2g among its points. "
                 "*/\n#include <stdint.h>\n\nstatic const uint32_t %s[] = {",
                 error, name);
  for (size_t at = 0; at < count; at += 4) {
    uint32_t word = 0;
    for (size_t byte = 0; byte < 4; byte++) word |= (uint32_t)bytes[at + byte] << 8 * byte;
    end += sprintf(end, "%s0x%08" PRIx32 ",", at % 32 ? " " : "\n    ", word);
  }
  end += sprintf(end, "\n};\n");
  const outfile file = outfile_begin(path, text, (size_t)(end - text), 0);
  outfile_finish(&file);
  free(text);
}

int main(int argc, char **argv) {
  fit_settings settings = FIT_DEFAULTS;
  arguments words = {.next = argv + (argc > 0)};
  const char *name = "model";
  while (*words.next) {
    if (take_option(&words, "--name")) {
      name = *words.next ? *words.next++ : "";
    } else if (take_option(&words, "--dims")) {
      settings.dims = 2 + (size_t)take_choice(&words, DIMS);
    } else if (!take_fit_option(&words, &settings)) {
      take_other(&words, USAGE, 2);
    }
  }
  if (words.path_count < 2) fail("POINTS and OUT are required\n%s", USAGE);
  if (!*name || strchr("0123456789", *name) ||
      name[strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")])
    fail("--name: '%s' is not a C identifier", name);
  table points = read_points(words.paths[0], settings.dims);
  model fitted = model_fit_f64(&points, settings);

  size_t bytes =
      THINPLATE_SPLINE_BYTES(float, points.rows, settings.dims, points.columns - settings.dims);
  void *storage = reallocate(NULL, bytes, 1);
  const thinplate_spline_f32 *narrow;
  thinplate_spline_info_f32 info;
  thinplate_detail detail;
  double added;
  require(thinplate_spline_convert_to_f32(fitted.spline, &added, storage, bytes, &narrow, &detail),
          &detail, &points);
  double error = fitted.error + added,
         allowed = settings.tolerance < 0 ? 1e3 * fitted.tolerance : fitted.tolerance;
  if (error > allowed)
    fail("single precision may be wrong by %.3g; use %sa --tolerance above that%s", error,
         settings.is_automatic ? "" : "--smoothing, or ", scaling_advice());
  require(thinplate_spline_describe_f32(narrow, &info, &detail), &detail, &points);
  unsigned char *saved = reallocate(NULL, info.model_bytes, 1);
  require(thinplate_spline_save_f32(narrow, saved, info.model_bytes, &detail), &detail, &points);

  write_array(words.paths[1], name, saved, info.model_bytes, error);
  print_figures(fitted.fit_ms, 0, 0, added, fitted.error);
  free(saved);
  free(storage);
  free(fitted.storage);
  table_free(&points);
  return 0;
}
