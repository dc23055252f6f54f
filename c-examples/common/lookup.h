/* Making a lookup table of whatever size its tolerance needs. */
#ifndef EXAMPLE_LOOKUP_H
#define EXAMPLE_LOOKUP_H

#include "model.h"

/* The table gets what the fit has left of `tolerance`. Free the result. */
void *lookup_make(const model *fitted, const double rectangle[4], double tolerance,
                  thinplate_lut_info *info);

#endif
