/* Binary PGM and PPM files of 8 or 16 bits, read and written from the top down. */
#ifndef EXAMPLE_PNM_H
#define EXAMPLE_PNM_H

#include <stdio.h>

#include "outfile.h"
#include "thinplate.h"

typedef struct {
  const char *path;
  size_t width, height, row_bytes;
  unsigned white; /* the file's maxval */
  thinplate_format format;
  size_t rows_done;
  FILE *input;
  int header_end;
  outfile output;
} pnm;

pnm pnm_open(const char *path);

/* Starts a file of the same kind as `like`. */
pnm pnm_create(const char *path, const pnm *like, size_t width, size_t height);

/* Room for some of a file's rows. Free its `data`. */
thinplate_image_mut pnm_rows(const pnm *file, size_t count);

/* Fills `rows` with the next ones, and gives them as the library reads them. The last row closes
 * the file. */
thinplate_image pnm_read(pnm *file, const thinplate_image_mut *rows);

/* Writes the first `count` of `rows`, and may change them. The last row finishes the file. */
void pnm_write(pnm *file, const thinplate_image_mut *rows, size_t count);

#endif
