#include "frame.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "fail.h"

const char *const FRAME_FORMATS[] = {"rgb565", "rgb565be", "nv12", "nv21",
                                     "i420",   "yuyv",     "uyvy", NULL};

thinplate_image_mut frame_layout(int format, size_t width, size_t height) {
  const int32_t sample = THINPLATE_SAMPLE_RGB565 + format;
  const int is_420 = sample >= THINPLATE_SAMPLE_NV12 && sample <= THINPLATE_SAMPLE_I420;
  if (sample >= THINPLATE_SAMPLE_YUYV && width % 2 == 1)
    fail("a %s frame needs an even width, not %zu", FRAME_FORMATS[format], width);
  if (height > SIZE_MAX / 4 / width) fail("a frame of %zu x %zu is too large", width, height);
  const size_t stride = is_420 ? width : 2 * width;
  const size_t chroma = is_420 ? 2 * ((width + 1) / 2) * ((height + 1) / 2) : 0;
  return (thinplate_image_mut){NULL,   stride * height + chroma,         width, height,
                               stride, {sample, 3, THINPLATE_ALPHA_NONE}};
}

thinplate_image frame_read(const char *path, thinplate_image_mut layout) {
  FILE *file = fopen(path, "rb");
  if (!file) fail("%s: %s", path, strerror(errno));
  /* A wrong size must not claim memory for pixels that are not there. */
  struct stat status;
  const int is_short = fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) &&
                       (uintmax_t)status.st_size < layout.bytes;
  void *data = is_short ? NULL : reallocate(NULL, layout.bytes, 1);
  const int is_whole = data && fread(data, layout.bytes, 1, file) == 1;
  if (ferror(file)) fail("%s: %s", path, strerror(errno));
  if (!is_whole || getc(file) != EOF)
    fail("%s: the file is %s than the %zu bytes of one %zu x %zu frame in this format", path,
         is_whole ? "longer" : "shorter", layout.bytes, layout.width, layout.height);
  fclose(file);
  return (thinplate_image){data,          layout.bytes,  layout.width,
                           layout.height, layout.stride, layout.format};
}
