/* For comparison: the bilinear loop over a mesh of 16x16 cells that one might write by hand. It has
 * no ring, no border, no checks and no bound. */
#ifndef FIRMWARE_PLAIN_MESH_H
#define FIRMWARE_PLAIN_MESH_H

#include "job.h"

void plain_mesh_fill(const thinplate_lut *lut);
void plain_mesh_grey(void);
void plain_mesh_565(void);

#endif
