#include "camera.h"

static unsigned char warp_storage[THINPLATE_WARP_BYTES], workspace[20 * 1024];
static uint8_t ring[MAX_RING_ROWS][WIDTH], corrected[WIDTH];
static const thinplate_warp_f32 *warp;
static size_t rows_in_ring;

thinplate_status camera_plan(const thinplate_spline_f32 *spline, int32_t border,
                             size_t *ring_rows) {
  static const thinplate_frames frames = {WIDTH, HEIGHT, WIDTH, HEIGHT};
  thinplate_warp_options options;
  thinplate_warp_options_init(&options, sizeof options);
  options.workspace_limit = sizeof workspace;
  options.border = border;
  thinplate_status status = thinplate_warp_create_f32(
      spline, &frames, TOLERANCE, &options, warp_storage, sizeof warp_storage, &warp, NULL);
  if (status == THINPLATE_OK)
    status = thinplate_warp_schedule_f32(warp, NULL, 0, &rows_in_ring, workspace, sizeof workspace,
                                         NULL);
  *ring_rows = rows_in_ring;
  return status == THINPLATE_OK && rows_in_ring > MAX_RING_ROWS ? THINPLATE_BUFFER_TOO_SMALL
                                                                : status;
}

thinplate_status camera_frame(row_reader *read, row_writer *write) {
  const thinplate_format grey = {THINPLATE_SAMPLE_U8, 1, THINPLATE_ALPHA_NONE};
  const thinplate_image source = {ring, sizeof ring, WIDTH, rows_in_ring, WIDTH, grey};
  const thinplate_image_mut output = {corrected, sizeof corrected, WIDTH, 1, WIDTH, grey};
  thinplate_warp_cursor_f32 *cursor;
  thinplate_status status =
      thinplate_warp_cursor_start_f32(warp, 0, HEIGHT, workspace, sizeof workspace, &cursor, NULL);
  for (size_t arrived = 0, done = 0, made = 0; status == THINPLATE_OK && done < HEIGHT;
       done += made) {
    status = thinplate_warp_cursor_next_rows_from_ring_f32(cursor, &source, arrived, &output, &made,
                                                           NULL);
    if (status == THINPLATE_OK && made) {
      write(done, corrected);
    } else if (status == THINPLATE_OK) {
      read(arrived, ring[arrived % rows_in_ring]);
      arrived++;
    }
  }
  return status;
}
