/* Fit, then evaluate at scattered points. The library takes the direct sum or a multipole,
 * whichever is cheaper. */
#include "scatter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/clock.h"
#include "common/explain.h"
#include "common/fail.h"
#include "common/precision.h"

void TYPED(scatter_run)(scatter_job *job) {
  job->fit.probes = &job->queries;
  model fitted = TYPED(model_fit)(&job->points, job->fit);

  const size_t count = job->queries.rows, dims = job->fit.dims,
               length = count * job->output.channels;
  real *queries = reallocate(NULL, count * dims, sizeof *queries);
  real *values = reallocate(NULL, length, sizeof *values);
  TYPED(thinplate_column) columns[3];
  for (size_t axis = 0; axis < dims; axis++) {
    for (size_t at = axis; at < count * dims; at += dims)
      queries[at] = (real)(job->queries.numbers[at] - fitted.shift[axis]);
    columns[axis] = (TYPED(thinplate_column)){queries + axis, dims};
  }

  /* The evaluation gets what the fit has left of the tolerance. */
  double start = milliseconds();
  thinplate_detail detail;
  size_t workspace_bytes;
  require(TYPED(thinplate_batch_size)(fitted.spline, count, &workspace_bytes, &detail), &detail,
          &job->queries);
  void *workspace = reallocate(NULL, workspace_bytes, 1);
  real bound;
  thinplate_status status = TYPED(thinplate_spline_eval_batch_within)(
      fitted.spline, count, columns, (real)fmax(fitted.tolerance - fitted.error, 0), values, length,
      NULL, &bound, workspace, workspace_bytes, &detail);
  detail.value += fitted.error;
  require(status, &detail, &job->queries);
  double eval_ms = milliseconds() - start;

  int error = raster_write(&job->output, 0, count, values);
  if (error) fail("%s: %s", job->output.path, strerror(error));
  outfile_finish(&job->output.file);
  print_figures(fitted.fit_ms, eval_ms, workspace_bytes, bound, fitted.error);
  free(workspace);
  free(values);
  free(queries);
  free(fitted.storage);
}
