/* The same correction applied to a grey camera that has only a ring of rows. */
#ifndef FIRMWARE_CAMERA_H
#define FIRMWARE_CAMERA_H

#include "job.h"

/* The most rows that the ring has room for. */
enum { MAX_RING_ROWS = 32 };

typedef void row_reader(size_t row, uint8_t pixels[WIDTH]);
typedef void row_writer(size_t row, const uint8_t pixels[WIDTH]);

/* Once: plans the warp, and says how many rows of the ring it uses. */
thinplate_status camera_plan(const thinplate_spline_f32 *spline, int32_t border,
                             size_t *ring_rows);

/* For each frame: reads the source's rows in order, and writes each corrected row when it can. */
thinplate_status camera_frame(row_reader *read, row_writer *write);

#endif
