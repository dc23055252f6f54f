/* A lens correction: fit calibration points, then stream the map of where each pixel comes from. */
#ifndef FIRMWARE_JOB_H
#define FIRMWARE_JOB_H

#include "thinplate.h"

enum { POINTS = 25, WIDTH = 320, HEIGHT = 240, CHANNELS = 2 };
#define TOLERANCE 0.1f /* pixels */

/* Where a point should be, then where the camera saw it. */
typedef struct {
  float x, y, seen_x, seen_y;
} calibration_point;

/* Takes one row of the map: all its x, then all its y. */
typedef void row_consumer(size_t row, const float map[CHANNELS * WIDTH]);

thinplate_status job_fit(const calibration_point points[POINTS],
                         const thinplate_spline_f32 **spline);
thinplate_status job_stream(const thinplate_spline_f32 *spline, row_consumer *consume);

#endif
