/* A file that gets its name only when it is complete. Any other way out of the program removes it.
 */
#ifndef EXAMPLE_OUTFILE_H
#define EXAMPLE_OUTFILE_H

#include <stddef.h>
#include <sys/types.h>

typedef struct {
  const char *path;
  int descriptor;
  size_t header_bytes;
} outfile;

/* Writes the header. Refuses a body over 64 GiB. There may be one such file at a time. */
outfile outfile_begin(const char *path, const void *header, size_t header_bytes, double body_bytes);

/* Writes at an offset in the body, from any thread. Gives 0 or an errno. */
int outfile_write(const outfile *file, const void *bytes, size_t count, off_t offset);

void outfile_finish(const outfile *file);

#endif
