#include "outfile.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fail.h"

static const double MAX_FILE_BYTES = 64.0 * 1024 * 1024 * 1024;

/* The unfinished file, which any way out of the program removes. */
static char *volatile unfinished;

static void remove_unfinished(void) {
  if (unfinished) unlink(unfinished);
}

static void on_signal(int number) {
  remove_unfinished();
  signal(number, SIG_DFL);
  raise(number);
}

outfile outfile_begin(const char *path, const void *header, size_t header_bytes,
                      double body_bytes) {
  if (body_bytes > MAX_FILE_BYTES)
    fail("%s: the size is too large; the limit is a file of 64 GiB", path);
  size_t room = strlen(path) + 32;
  char *name = reallocate(NULL, room, 1);
  snprintf(name, room, "%s.%ld.part", path, (long)getpid());
  atexit(remove_unfinished);
  signal(SIGINT, on_signal);
  signal(SIGTERM, on_signal);
  signal(SIGXFSZ, SIG_IGN);
  outfile file = {path, open(name, O_WRONLY | O_CREAT | O_EXCL, 0666), 0};
  if (file.descriptor < 0) fail("%s: %s", path, strerror(errno));
  unfinished = name;
  int error = outfile_write(&file, header, header_bytes, 0);
  if (error) fail("%s: %s", path, strerror(error));
  file.header_bytes = header_bytes;
  return file;
}

int outfile_write(const outfile *file, const void *bytes, size_t count, off_t offset) {
  for (size_t done = 0; done < count;) {
    ssize_t written = pwrite(file->descriptor, (const char *)bytes + done, count - done,
                             offset + (off_t)(file->header_bytes + done));
    if (written <= 0) return written < 0 ? errno : EIO;
    done += (size_t)written;
  }
  return 0;
}

void outfile_finish(const outfile *file) {
  char *name = unfinished;
  if (close(file->descriptor) != 0 || rename(name, file->path) != 0)
    fail("%s: %s", file->path, strerror(errno));
  unfinished = NULL;
  free(name);
}
