/* Runs the camera's warp, checks its picture and measures its cost. */
#include "board.h"
#include "camera.h"
#include "checks.h"
#include "report.h"
#include "scene.h"

extern char camera_flash_bytes[], camera_ram_bytes[];

static thinplate_status status;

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
  scene_begin(0);
  if (status == THINPLATE_OK) status = camera_frame(scene_read, scene_check);
  scene_end(status, "a grey frame is warped from a ring\n");
  if (status != THINPLATE_OK) return;
  figure("rows in the ring", ring_rows, 0);
  figure("flash bytes that the warp adds", (uintptr_t)camera_flash_bytes, 0);
  figure("static RAM bytes of the warp, the ring included", (uintptr_t)camera_ram_bytes, 0);
  figure("stack bytes of a frame", stack_used_by(frame), HAS_BUDGETS * 2 * 1024);
  figure("instructions a warped pixel", instructions_of(frame) / (WIDTH * HEIGHT), 0);
  figure("stack bytes of a frame that reads any border", stack_at_borders(), HAS_BUDGETS * 2 * 1024);
}
