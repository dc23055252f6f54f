/* Raw frames from cameras: one image in a file, with no header and no padding. */
#ifndef EXAMPLE_FRAME_H
#define EXAMPLE_FRAME_H

#include "thinplate.h"

/* In the order of the library's constants, from THINPLATE_SAMPLE_RGB565 on. It ends with NULL. */
extern const char *const FRAME_FORMATS[];

/* Describes a frame of the format with an index in that list. Its `data` is NULL. */
thinplate_image_mut frame_layout(int format, size_t width, size_t height);

/* Reads a file that holds exactly such a frame. Free its `data`. */
thinplate_image frame_read(const char *path, thinplate_image_mut layout);

#endif
