/* What the programs say about the library's answers. */
#ifndef EXAMPLE_EXPLAIN_H
#define EXAMPLE_EXPLAIN_H

#include "table.h"
#include "thinplate.h"

/* Returns on THINPLATE_OK, and otherwise fails. Point indices become lines of `points`, which is
 * NULL for a call that has none. */
void require(thinplate_status status, const thinplate_detail *detail, const table *points);

/* The line that a success prints. */
void print_figures(double fit_ms, double eval_ms, size_t workspace_bytes, double error_bound);

#endif
