#include "lut_camera.h"

static unsigned char handle[THINPLATE_LUT_HANDLE_BYTES], storage[THINPLATE_LUT_WARP_BYTES];
static thinplate_lut_warp *warp;

thinplate_status lut_camera_open(const void *table, size_t bytes,
                                 const thinplate_lut_sampler *sampler, const thinplate_lut **lut,
                                 size_t *ring_rows) {
  static const thinplate_frames frames = {WIDTH, HEIGHT, WIDTH, HEIGHT};
  thinplate_status status = thinplate_lut_open(table, bytes, handle, sizeof handle, lut);
  if (status == THINPLATE_OK)
    status = thinplate_lut_warp_create(*lut, sampler, &frames, NULL, storage, sizeof storage, &warp);
  return status == THINPLATE_OK ? thinplate_lut_warp_ring_rows(warp, ring_rows) : status;
}

thinplate_status lut_camera_frame(const thinplate_image *ring, const thinplate_image_mut *row,
                                  row_handler *read, row_handler *write) {
  thinplate_status status = thinplate_lut_warp_start(warp, 0, HEIGHT);
  for (size_t arrived = 0, done = 0, made; status == THINPLATE_OK && done < HEIGHT;) {
    status = thinplate_lut_warp_next_rows(warp, ring, arrived, row, &made);
    if (status == THINPLATE_OK && made) {
      write(done++, row->data);
    } else if (status == THINPLATE_OK) {
      read(arrived, (uint8_t *)ring->data + arrived % ring->height * ring->stride);
      arrived++;
    }
  }
  return status;
}
