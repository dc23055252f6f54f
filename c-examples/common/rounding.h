/* Measuring what rounding the input to floats has done to a fit.
 *
 * Moving a point by a rounding changes the data by the slope times that. A fit can magnify the
 * change a thousand times: beside a close pair, off a thin cloud of points, or outside them. So the
 * same points are fitted again in double precision, and the two splines are compared. */
#ifndef EXAMPLE_ROUNDING_H
#define EXAMPLE_ROUNDING_H

#include "model.h"

/* The largest difference at some of the points, and at some of the settings' probes. `fitted` is in
 * single precision. The result is 0 if there is no fit in double precision. */
double rounding_difference(const table *points, fit_settings settings, const model *fitted);

#endif
