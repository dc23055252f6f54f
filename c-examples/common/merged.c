#include "merged.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "explain.h"
#include "fail.h"

typedef struct {
  double along; /* a slanted direction, so that the rows of a lattice do not tie */
  double at[3];
  size_t line;
} point;

static int compare(const void *first, const void *second) {
  const point *a = first, *b = second;
  return a->along != b->along ? (a->along > b->along) - (a->along < b->along)
                              : (a->line > b->line) - (a->line < b->line);
}

/* The lines of the two closest points. It compares neighbours in the sorted order, then the next
 * but one, and so on, for as long as any two are near enough in that order to be closer. */
static void closest_pair(point *points, size_t count, bool must_differ, size_t lines[2]) {
  qsort(points, count, sizeof *points, compare);
  double least = INFINITY;
  bool may_improve = true;
  for (size_t gap = 1; gap < count && may_improve; gap++) {
    may_improve = false;
    for (const point *a = points, *b = a + gap; b < points + count; a++, b++) {
      if (b->along - a->along >= least) continue;
      may_improve = true;
      double apart = hypot(hypot(a->at[0] - b->at[0], a->at[1] - b->at[1]), a->at[2] - b->at[2]);
      if (apart >= least || (must_differ && apart == 0)) continue;
      least = apart;
      lines[0] = a->line < b->line ? a->line : b->line;
      lines[1] = a->line + b->line - lines[0];
    }
  }
}

void warn_of_merged(const table *points, size_t dims, const double *scale, size_t repeats,
                    size_t unresolved) {
  static const double SLANT[3] = {0.7548776662, 0.5698402910, 0.3141592654}; /* shorter than 1 */
  if (repeats + unresolved == 0) return;
  point *places = reallocate(NULL, points->rows, sizeof *places);
  for (size_t row = 0; row < points->rows; row++) {
    places[row] = (point){.line = points->lines[row]};
    for (size_t axis = 0; axis < dims; axis++) {
      const double *column = points->numbers + axis;
      places[row].at[axis] = (column[row * points->columns] - column[0]) * scale[axis];
      places[row].along += SLANT[axis] * places[row].at[axis];
    }
  }
  size_t lines[2] = {0, 0}, count = repeats + unresolved;
  closest_pair(places, points->rows, unresolved > 0, lines);
  free(places);
  fprintf(stderr, "warning: %s: %zu %s merged with another, such as lines %zu and %zu; %s%s\n",
          points->path, count, count == 1 ? "point was" : "points were", lines[0], lines[1],
          unresolved ? "they are too close to tell apart, so the slope between them is not fitted"
                     : "they coincide in this precision",
          unresolved ? scaling_advice() : "");
}
