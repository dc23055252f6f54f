/* What the programs say about the library's answers. */
#ifndef EXAMPLE_EXPLAIN_H
#define EXAMPLE_EXPLAIN_H

#include "table.h"
#include "thinplate.h"

/* What `require` may suggest when a fit or a tolerance fails. */
typedef struct {
  bool smoothing, scaling, doubles;
} remedies;
void suggest(remedies useful);

/* The end of a message about axes of very unequal extent, or "". */
const char *scaling_advice(void);

/* Returns on THINPLATE_OK, and otherwise fails. Point indices become lines of `points`, which is
 * NULL for a call that has none. */
void require(thinplate_status status, const thinplate_detail *detail, const table *points);

/* The line that a success prints. `bound` is the evaluation's, and `estimate` the fit's. */
void print_figures(double fit_ms, double eval_ms, size_t workspace_bytes, double bound,
                   double estimate);

#endif
