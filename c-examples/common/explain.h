/* Turning a status into a message about the user's file. */
#ifndef EXAMPLE_EXPLAIN_H
#define EXAMPLE_EXPLAIN_H

#include "table.h"
#include "thinplate.h"

/* Returns on THINPLATE_OK, and otherwise fails. Point indices become lines of `points`. */
void require(thinplate_status status, const thinplate_detail *detail, const table *points);

#endif
