/* The lines of the report, which start with "ok", "FAIL", "OVER" or blanks. */
#ifndef FIRMWARE_REPORT_H
#define FIRMWARE_REPORT_H

#include <stdint.h>

/* The budgets are for a core with an FPU. */
#ifdef __ARM_FP
enum { HAS_BUDGETS = 1 };
#else
enum { HAS_BUDGETS = 0 };
#endif

extern int failures;

/* Prints the start of a line. */
void check(int holds, const char *text);

/* A limit of 0 means that there is none. */
void figure(const char *name, uint64_t value, uint32_t limit);

/* A budget that the library does not meet. It is reported, and held to a ceiling. */
void unmet_budget(const char *name, uint64_t value, uint32_t budget, uint32_t ceiling);

#endif
