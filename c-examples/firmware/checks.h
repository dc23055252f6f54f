/* The checks that follow the first job's. They use its spline, and its double-precision reference.
 */
#ifndef FIRMWARE_CHECKS_H
#define FIRMWARE_CHECKS_H

#include "job.h"

void check_camera(const thinplate_spline_f32 *spline);
void check_lut_made(const calibration_point points[POINTS]);
void check_lut_stored(void);

#endif
