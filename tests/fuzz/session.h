/* The steps of a sequence of calls. Each takes its arguments from the input, and aborts if a call
 * succeeds with a wrong result. */
#ifndef FUZZ_SESSION_H
#define FUZZ_SESSION_H

#include "input.h"

typedef struct {
  const TYPE(spline) * spline;
  TYPE(spline_info) info;
  /* About where the sites are and how far they spread, and the size of the values. */
  double origin, extent, height;
  /* A forged model may misstate what the error bounds rest on. */
  bool is_forged;
  /* These outlive their step, and may outlive what they were made from. */
  void *storage;
  size_t storage_bytes;
  TYPE(cursor) * cursor;
} session;

void step_fit(session *s);
void step_store(session *s);
void step_image(session *s);
void step_table(session *s);
/* Any step that uses the spline. */
void step_evaluate(session *s);

/* `count` points about the sites, as `dims` columns. */
const TYPE(column) * columns_new(const session *s, size_t count, size_t dims);

/* Opens a stored table, queries it and warps by it. `s` has its spline, or is NULL. */
void table_use(const session *s, const void *table, size_t bytes);

/* A side of an image, an image of noise, and the same as a source. */
size_t side(void);
thinplate_image_mut image_new(size_t width, size_t height, thinplate_format format);
thinplate_image reading(thinplate_image_mut image);

#endif
