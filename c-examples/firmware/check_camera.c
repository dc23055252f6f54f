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

void check_camera(const thinplate_spline_f32 *spline) {
  size_t ring_rows;
  status = camera_plan(spline, &ring_rows);
  if (status == THINPLATE_OK) status = camera_frame(read_scene, check_row);
  check(status == THINPLATE_OK && rows_written == HEIGHT && pixels_checked > 2000,
        "a grey frame is warped from a ring\n");
  if (status != THINPLATE_OK) return;
  figure("hundredths of a level from a double-precision warp", (uint64_t)(100 * largest_error),
         (uint32_t)(50 + 800 * TOLERANCE));
  figure("rows in the ring", ring_rows, 0);
  figure("flash bytes that the warp adds", (uintptr_t)camera_flash_bytes, 0);
  figure("static RAM bytes of the warp, the ring included", (uintptr_t)camera_ram_bytes, 0);
  figure("stack bytes of a frame", stack_used_by(frame), 0);
  figure("instructions a warped pixel", instructions_of(frame) / (WIDTH * HEIGHT), 0);
}
