/* Runs the job, checks its map and measures its cost. */
#include <math.h>

#include "board.h"
#include "checks.h"
#include "reference.h"
#include "report.h"
#include "stored.h"

enum { VALUES = WIDTH * HEIGHT * CHANNELS, REFERENCE_STEP = 7 };

/* The Makefile measures an image of the job alone, and passes its sizes as these addresses. */
extern char library_flash_bytes[], job_ram_bytes[], stored_flash_bytes[];

static calibration_point points[POINTS];
static const thinplate_spline_f32 *spline;
static thinplate_status status;

static float from_direct, from_reference;
static uint64_t direct_instructions;
static size_t rows_checked;

static void keep_larger(float *largest, double error) {
  if (!(fabs(error) <= *largest)) *largest = isnan(error) ? 1000 : (float)fabs(error);
}

static void check_row(size_t row, const float map[CHANNELS * WIDTH]) {
  static float queries[WIDTH][2], direct[WIDTH][CHANNELS];
  static const thinplate_column_f32 columns[] = {{&queries[0][0], 2}, {&queries[0][1], 2}};
  for (int x = 0; x < WIDTH; x++) queries[x][0] = (float)x, queries[x][1] = (float)row;
  uint64_t start = instructions();
  thinplate_status summed = thinplate_spline_eval_batch_f32(spline, WIDTH, columns, direct[0],
                                                            CHANNELS * WIDTH, NULL, NULL);
  direct_instructions += instructions() - start;
  rows_checked += summed == THINPLATE_OK;

  for (int x = 0; x < WIDTH; x++) {
    double exact[CHANNELS];
    int is_sampled = x % REFERENCE_STEP == 0 && row % REFERENCE_STEP == 0;
    if (is_sampled) reference_at(x, (double)row, exact);
    for (int channel = 0; channel < CHANNELS; channel++) {
      keep_larger(&from_direct, map[channel * WIDTH + x] - direct[x][channel]);
      if (is_sampled) keep_larger(&from_reference, map[channel * WIDTH + x] - exact[channel]);
    }
  }
}

static void ignore_row(size_t row, const float map[CHANNELS * WIDTH]) { (void)row, (void)map; }
static void fit(void) { status = job_fit(points, &spline); }
static void stream(void) { status = job_stream(spline, ignore_row); }

static void whole_job(void) {
  fit();
  if (status == THINPLATE_OK) stream();
}

#ifdef __ARM_FP
static uint32_t digest;

static void digest_row(size_t row, const float map[CHANNELS * WIDTH]) {
  const unsigned char *bytes = (const unsigned char *)map;
  for (size_t at = 0; at < CHANNELS * WIDTH * sizeof *map; at++)
    digest = 31 * digest + bytes[at] + row;
}
#endif

static void check_stored(void) {
  from_reference = 0;
  rows_checked = 0;
  check(stored_open(&spline) == THINPLATE_OK && job_stream(spline, check_row) == THINPLATE_OK &&
            rows_checked == HEIGHT,
        "a stored model streams from flash\n");
  figure("millionths of a pixel from the double-precision solve", (uint64_t)(from_reference * 1e6f),
         (uint32_t)(TOLERANCE * 1e6f));
  figure("flash bytes from the library without the fit", (uintptr_t)stored_flash_bytes,
         HAS_BUDGETS * 32 * 1024);
}

/* With a float unit, the job must give the same map under another rounding mode, and keep that. */
static void check_rounding_mode(void) {
#ifdef __ARM_FP
  const uint32_t upward_and_flushed = 1u << 22 | 1u << 24, usual = __builtin_arm_get_fpscr();
  uint32_t digests[2];
  for (int i = 0; i < 2; i++) {
    digest = 0;
    __builtin_arm_set_fpscr(i ? upward_and_flushed : 0);
    fit();
    if (status == THINPLATE_OK) status = job_stream(spline, digest_row);
    digests[i] = digest;
  }
  const int is_kept = __builtin_arm_get_fpscr() == upward_and_flushed;
  __builtin_arm_set_fpscr(usual);
  check(status == THINPLATE_OK && is_kept && digests[0] == digests[1],
        "the rounding mode changes nothing\n");
#endif
}

int main(void) {
  calibrate(points);
  uint32_t stack = stack_used_by(whole_job);
  check(status == THINPLATE_OK, "fit and stream: ");
  print(thinplate_status_message(status));
  print("\n");
  if (failures) return 1;

  uint64_t fitting = instructions_of(fit), streaming = instructions_of(stream);
  reference_fit(points);
  check(job_stream(spline, check_row) == THINPLATE_OK && rows_checked == HEIGHT,
        "every row arrives\n");
  const uint32_t tolerance = (uint32_t)(TOLERANCE * 1e6f);
  figure("millionths of a pixel from the direct sum, at every value",
         (uint64_t)(from_direct * 1e6f), tolerance);
  figure("millionths of a pixel from a double-precision solve", (uint64_t)(from_reference * 1e6f),
         tolerance);

  unmet_budget("flash bytes from the library", (uintptr_t)library_flash_bytes, 32 * 1024,
               45 * 1024);
  figure("static RAM bytes", (uintptr_t)job_ram_bytes, HAS_BUDGETS * 24 * 1024);
  figure("stack bytes", stack, HAS_BUDGETS * 2 * 1024);
  figure("instructions a value, planning included", (streaming + VALUES - 1) / VALUES,
         HAS_BUDGETS * 40);
  figure("instructions a value by the direct sum", direct_instructions / VALUES, 0);
  figure("instructions in the fit", fitting, 0);
  check_rounding_mode();
  check_camera(spline);
  check_stored();
  check_lut_made(points);
  check_lut_stored();
  return failures;
}
