/* The map from a spline that was fitted on a desktop, and is evaluated where it lies in flash. */
#ifndef FIRMWARE_STORED_H
#define FIRMWARE_STORED_H

#include "job.h"

thinplate_status stored_open(const thinplate_spline_f32 **spline);

#endif
