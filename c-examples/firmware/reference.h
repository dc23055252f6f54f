/* The same spline in double precision, by Gaussian elimination and without the library. */
#ifndef FIRMWARE_REFERENCE_H
#define FIRMWARE_REFERENCE_H

#include "job.h"

/* Makes up the lens's points. */
void calibrate(calibration_point points[POINTS]);

void reference_fit(const calibration_point points[POINTS]);
void reference_at(double x, double y, double values[CHANNELS]);

#endif
