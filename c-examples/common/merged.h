/* Telling the user about points that a fit took as one. */
#ifndef EXAMPLE_MERGED_H
#define EXAMPLE_MERGED_H

#include "table.h"

/* Warns on stderr if any points were merged: `repeats` that coincide with another in the working
 * precision, and `unresolved` that are too near another to be told from it. `scale` has the factor
 * of each of the `dims` axes. */
void warn_of_merged(const table *points, size_t dims, const double *scale, size_t repeats,
                    size_t unresolved);

#endif
