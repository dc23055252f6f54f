/* Runs the warps and the queries of lookup tables, checks them and measures their cost. */
#include <math.h>

#include "board.h"
#include "checks.h"
#include "lens_lut.h"
#include "lut_camera.h"
#include "plain_mesh.h"
#include "reference.h"
#include "report.h"
#include "scene.h"

extern char lut_flash_bytes[], lut_ram_bytes[], made_flash_bytes[];

#ifdef __ARM_ARCH_6M__
enum { PIXEL_BYTES = 1 }; /* There is no room for a ring of RGB565. */
#else
enum { PIXEL_BYTES = 2 };
#endif
enum { RING_ROWS = 16, PIXELS = WIDTH * HEIGHT, QUERIES = 1000 };

static uint8_t ring[RING_ROWS * WIDTH * PIXEL_BYTES], corrected[WIDTH * PIXEL_BYTES];
static thinplate_image source;
static thinplate_image_mut output;
static const thinplate_lut *lut;
static thinplate_status status;
static size_t ring_rows;

static void ignore_row(size_t row, uint8_t *pixels) { (void)row, (void)pixels; }
static void check_row(size_t row, uint8_t *pixels) { scene_check(row, pixels); }
static void frame(void) { status = lut_camera_frame(&source, &output, ignore_row, ignore_row); }
static void open_stored(void) { status = lut_open_stored(&lut, &ring_rows); }

static void check_frame(int is_565, const char *text) {
  const thinplate_format format = {is_565 ? THINPLATE_SAMPLE_RGB565 : THINPLATE_SAMPLE_U8,
                                   is_565 ? 3 : 1, THINPLATE_ALPHA_NONE};
  const size_t stride = WIDTH << is_565;
  source = (thinplate_image){ring, sizeof ring, WIDTH, ring_rows, stride, format};
  output = (thinplate_image_mut){corrected, sizeof corrected, WIDTH, 1, stride, format};
  scene_begin(is_565);
  if (status == THINPLATE_OK) status = lut_camera_frame(&source, &output, scene_read, check_row);
  scene_end(status, text);
}

static void check_queries(void) {
  thinplate_lut_info info = {.error_bound = 0};
  double largest = 0;
  status = thinplate_lut_describe(lut, &info);
  for (int32_t at = 0; at < QUERIES && status == THINPLATE_OK; at++) {
    const int32_t x = at * 1234567 % ((WIDTH - 1) << 16), y = at * 765431 % ((HEIGHT - 1) << 16);
    int32_t found[CHANNELS];
    double exact[CHANNELS];
    status = thinplate_lut_query_fixed(lut, x, y, THINPLATE_OUTSIDE_REFUSE, found, CHANNELS);
    reference_at(x / 65536.0, y / 65536.0, exact);
    for (int channel = 0; channel < CHANNELS; channel++)
      largest = fmax(largest, fabs(found[channel] / 65536.0 - exact[channel]));
  }
  figure("bytes of the table", info.table_bytes, 0);
  figure("millionths of a pixel in its bound", (uint64_t)(info.error_bound * 1e6f),
         (uint32_t)(TOLERANCE * 1e6f));
  figure("millionths of a pixel from a query to the double-precision solve",
         status == THINPLATE_OK ? (uint64_t)(largest * 1e6) : UINT32_MAX,
         (uint32_t)(info.error_bound * 1e6f));
}

static void queries(void) {
  int32_t found[CHANNELS];
  for (int32_t at = QUERIES * 12345; at > 0; at -= 12345)
    thinplate_lut_query_fixed(lut, at, at, THINPLATE_OUTSIDE_REFUSE, found, CHANNELS);
}

static void float_queries(void) {
  float found[CHANNELS];
  for (int at = 0; at < QUERIES; at++)
    thinplate_lut_query_f32(lut, 101.3f, 57.7f, THINPLATE_OUTSIDE_REFUSE, found, CHANNELS);
}

static uint64_t each_of(void (*function)(void), uint32_t count) {
  const uint64_t total = instructions_of(function);
  return status == THINPLATE_OK ? (total + count - 1) / count : UINT32_MAX;
}

void check_lut_stored(void) {
  const uint32_t opening = stack_used_by(open_stored);
  check_frame(0, "a grey frame is warped from a stored table\n");
  if (status != THINPLATE_OK) return;
  check_queries();
  const uint32_t warping = stack_used_by(frame);
  figure("rows in the ring of the LUT warp", ring_rows, 0);
  unmet_budget("flash bytes of the LUT warp", (uintptr_t)lut_flash_bytes - sizeof lens_lut,
               6 * 1024, 9 * 1024 + 256);
  figure("static RAM bytes of the LUT warp", (uintptr_t)lut_ram_bytes, 1024);
  unmet_budget("stack bytes of the LUT warp", warping > opening ? warping : opening, 512, 704);
  if (HAS_BUDGETS)
    unmet_budget("instructions a grey pixel by LUT", each_of(frame, PIXELS), 45, 51);
  else
    figure("instructions a grey pixel by LUT", each_of(frame, PIXELS), 90);
  unmet_budget("instructions a LUT query", each_of(queries, QUERIES), 100, 150);
  figure("instructions a LUT query in floats", each_of(float_queries, QUERIES), 0);
#ifndef __ARM_ARCH_6M__
  status =
      lut_camera_open(lens_lut, sizeof lens_lut, thinplate_lut_sampler_rgb565(), &lut, &ring_rows);
  check_frame(1, "an RGB565 frame is warped from it\n");
  unmet_budget("instructions an RGB565 pixel by LUT", each_of(frame, PIXELS), 65, 90);
  plain_mesh_fill(lut);
  figure("instructions a grey pixel by a plain mesh loop", each_of(plain_mesh_grey, PIXELS), 0);
  figure("instructions an RGB565 pixel by a plain mesh loop", each_of(plain_mesh_565, PIXELS), 0);
#endif
}

#ifndef __ARM_ARCH_6M__
static const calibration_point *calibration;

static void open_made(void) { status = lut_open_made(calibration, &lut, &ring_rows); }

void check_lut_made(const calibration_point points[POINTS]) {
  calibration = points;
  const uint64_t start = instructions();
  const uint32_t stack = stack_used_by(open_made);
  const uint64_t spent = instructions() - start;
  check_frame(0, "a grey frame is warped from a table that the device made\n");
  if (status != THINPLATE_OK) return;
  check_queries();
  unmet_budget("flash bytes to fit, make the table and warp", (uintptr_t)made_flash_bytes,
               32 * 1024, 43 * 1024);
  figure("stack bytes to fit and make the table", stack, 0);
  figure("millions of instructions to fit and make the table", spent / 1000000, 0);
}
#endif
