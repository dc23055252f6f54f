/* Runs the camera's warp, checks its picture and measures its cost. */
#include <math.h>
#include <stdlib.h>

#include "board.h"
#include "camera.h"
#include "checks.h"
#include "reference.h"
#include "report.h"

extern char camera_flash_bytes[], camera_ram_bytes[];

static thinplate_status status;
static size_t rows_written, pixels_checked;
static double largest_error;

/* Diagonal ridges, whose slope is 4 levels a pixel on each axis. */
static int scene(int x, int y) { return 4 * abs((x + y) % 120 - 60); }

static void read_scene(size_t row, uint8_t pixels[WIDTH]) {
  for (int x = 0; x < WIDTH; x++) pixels[x] = (uint8_t)scene(x, (int)row);
}

static void check_row(size_t row, const uint8_t pixels[WIDTH]) {
  rows_written += row == rows_written;
  for (int column = (int)row % 29; column < WIDTH; column += 29) {
    double place[CHANNELS];
    reference_at(column, (double)row, place);
    int x = (int)floor(place[0]), y = (int)floor(place[1]);
    if (x < 0 || y < 0 || x + 1 >= WIDTH || y + 1 >= HEIGHT) continue;
    double u = place[0] - x, v = place[1] - y;
    double above = (1 - u) * scene(x, y) + u * scene(x + 1, y),
           below = (1 - u) * scene(x, y + 1) + u * scene(x + 1, y + 1);
    largest_error = fmax(largest_error, fabs(pixels[column] - ((1 - v) * above + v * below)));
    pixels_checked++;
  }
}

static void read_nothing(size_t row, uint8_t pixels[WIDTH]) { (void)row, (void)pixels; }
static void write_nothing(size_t row, const uint8_t pixels[WIDTH]) { (void)row, (void)pixels; }
static void frame(void) { status = camera_frame(read_nothing, write_nothing); }

/* The lens's map stays inside the source, so this one is moved by some pixels. */
static uint32_t stack_at_borders(void) {
  static calibration_point points[POINTS];
  for (int i = 0; i < POINTS; i++) {
    const float x = (float)(i % 5) * 80, y = (float)(i / 5) * 60;
    points[i] = (calibration_point){x, y, 1.05f * x - 8 + (float)(i % 3), 1.04f * y - 5};
  }
  const thinplate_spline_f32 *spline;
  uint32_t most = 0;
  status = job_fit(points, &spline);
  for (int32_t border = 0; border <= THINPLATE_BORDER_MIRROR && status == THINPLATE_OK; border++) {
    size_t ring_rows;
    if ((status = camera_plan(spline, border, &ring_rows)) != THINPLATE_OK) break;
    const uint32_t stack = stack_used_by(frame);
    most = stack > most ? stack : most;
  }
  return status == THINPLATE_OK ? most : UINT32_MAX;
}

void check_camera(const thinplate_spline_f32 *spline) {
  size_t ring_rows;
  status = camera_plan(spline, THINPLATE_BORDER_FILL, &ring_rows);
  if (status == THINPLATE_OK) status = camera_frame(read_scene, check_row);
  check(status == THINPLATE_OK && rows_written == HEIGHT && pixels_checked > 2000,
        "a grey frame is warped from a ring\n");
  if (status != THINPLATE_OK) return;
  figure("hundredths of a level from a double-precision warp", (uint64_t)(100 * largest_error),
         (uint32_t)(50 + 800 * TOLERANCE));
  figure("rows in the ring", ring_rows, 0);
  figure("flash bytes that the warp adds", (uintptr_t)camera_flash_bytes, 0);
  figure("static RAM bytes of the warp, the ring included", (uintptr_t)camera_ram_bytes, 0);
  figure("stack bytes of a frame", stack_used_by(frame), HAS_BUDGETS * 2 * 1024);
  figure("instructions a warped pixel", instructions_of(frame) / (WIDTH * HEIGHT), 0);
  figure("stack bytes of a frame that reads any border", stack_at_borders(), HAS_BUDGETS * 2 * 1024);
}
