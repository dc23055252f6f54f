/* A file that includes this is compiled twice, once with -DSINGLE. TYPED(name) is name_f32 in that
 * build and name_f64 in the other. */
#ifndef EXAMPLE_PRECISION_H
#define EXAMPLE_PRECISION_H

#include <float.h>

#ifdef SINGLE
typedef float real;
#define TYPED(name) name##_f32
#define DEFAULT_TOLERANCE 1e-3
#define REAL_MAX FLT_MAX
/* What reading a double into a real may change, relative to its size. */
#define INPUT_ROUNDING FLT_EPSILON
#else
typedef double real;
#define TYPED(name) name##_f64
#define DEFAULT_TOLERANCE 1e-6
#define REAL_MAX DBL_MAX
#define INPUT_ROUNDING 0.0
#endif

#endif
