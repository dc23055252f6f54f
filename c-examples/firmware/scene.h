/* A made-up scene, and the comparison of its warp with one in double precision. */
#ifndef FIRMWARE_SCENE_H
#define FIRMWARE_SCENE_H

#include "job.h"

/* Starts on a grey frame, or on one of RGB565. */
void scene_begin(int is_565);
void scene_read(size_t row, uint8_t *pixels);
void scene_check(size_t row, const uint8_t *pixels);

/* Reports whether every row came, and the largest error. */
void scene_end(thinplate_status status, const char *text);

#endif
