/* What `scatter` was asked to do. */
#ifndef EXAMPLE_SCATTER_H
#define EXAMPLE_SCATTER_H

#include "common/model.h"
#include "common/raster.h"
#include "common/table.h"

typedef struct {
  table points, queries;
  fit_settings fit;
  raster output;
} scatter_job;

void scatter_run_f64(scatter_job *job);
void scatter_run_f32(scatter_job *job);

#endif
