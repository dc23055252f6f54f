/* The lens correction from a lookup table, in integers, for a camera with a ring of rows. */
#ifndef FIRMWARE_LUT_CAMERA_H
#define FIRMWARE_LUT_CAMERA_H

#include "job.h"

/* Reads a source row into the ring, or takes a corrected row. */
typedef void row_handler(size_t row, uint8_t *pixels);

/* Once: opens a table, prepares its warp, and says how many rows the ring needs. */
thinplate_status lut_camera_open(const void *table, size_t bytes,
                                 const thinplate_lut_sampler *sampler, const thinplate_lut **lut,
                                 size_t *ring_rows);

/* For each frame: reads the source's rows in order, and writes each corrected row when it can. */
thinplate_status lut_camera_frame(const thinplate_image *ring, const thinplate_image_mut *row,
                                  row_handler *read, row_handler *write);

/* Opens the table that a desktop made, for grey frames. It is in lut_stored.c. */
thinplate_status lut_open_stored(const thinplate_lut **lut, size_t *ring_rows);

/* Fits, makes a table on the device, and opens it likewise. It is in lut_made.c. */
thinplate_status lut_open_made(const calibration_point points[POINTS], const thinplate_lut **lut,
                               size_t *ring_rows);

#endif
