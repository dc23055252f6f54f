/* Reading a text file of numbers.
 *
 * It may have a header line, # comments, blank lines, a UTF-8 byte-order mark and any line ends.
 * Fields are separated by commas, semicolons, tabs or spaces, and may be quoted. Anything else
 * stops the program with the line's number and the cause. */
#ifndef EXAMPLE_TABLE_H
#define EXAMPLE_TABLE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  const char *path;
  size_t rows, columns;
  double *numbers; /* row by row */
  size_t *lines;   /* of each row in the file, from 1 */
} table;

/* The first `dims` columns are coordinates. */
table table_read(const char *path, size_t max_rows, size_t dims);
void table_free(table *data);

/* The least and the greatest number of a column. */
void table_bounds(const table *data, size_t column, double *low, double *high);

/* Whether all of `text` is one finite decimal number. */
bool parse_number(const char *text, double *number);

#endif
