#include "explain.h"

#include <stdio.h>
#include <string.h>

#include "fail.h"

static remedies suggested;

void suggest(remedies useful) { suggested = useful; }

const char *scaling_advice(void) {
  return suggested.scaling ? "; the axes' extents are very unequal, so try --scale-axes" : "";
}

void require(thinplate_status status, const thinplate_detail *detail, const table *points) {
  const char *message = thinplate_status_message(status), *path = points ? points->path : "";
  char remedy[160];
  snprintf(remedy, sizeof remedy, "use %sa larger --tolerance%s%s",
           suggested.smoothing ? "--smoothing or " : "", suggested.doubles ? ", or no --f32" : "",
           scaling_advice());
  switch (status) {
    case THINPLATE_OK:
      return;
    case THINPLATE_TOO_FEW_POINTS:
      fail("%s: %s: %zu, and %zu are needed", path, message, detail->index, detail->needed);
    case THINPLATE_COLLINEAR:
    case THINPLATE_COPLANAR:
      fail("%s: %s%s", path, message, scaling_advice());
    case THINPLATE_CONFLICTING_POINTS:
      fail("%s: lines %zu and %zu (points %zu and %zu, from 0): %s; remove one or use --smoothing",
           path, points->lines[detail->index], points->lines[detail->other_index], detail->index,
           detail->other_index, message);
    case THINPLATE_LOST_ACCURACY:
      fail("%s: %s (error about %.2g, most at line %zu); %s", path, message, detail->value,
           points->lines[detail->index], remedy);
    case THINPLATE_NOT_CONVERGED:
      fail("%s: %s (residual %.2g after %zu iterations); %s", path, message, detail->value,
           detail->index, remedy);
    case THINPLATE_TOLERANCE_UNREACHABLE:
      fail("%s; --tolerance %.3g is reachable%s", message, 1.01 * detail->value, scaling_advice());
    case THINPLATE_SIZE_OVERFLOW:
      fail("%s: %s; the limit is %zu", detail->input, message, detail->limit);
    case THINPLATE_NOT_FINITE:
      if (strcmp(detail->input, "sites") == 0 || strcmp(detail->input, "queries") == 0 ||
          strcmp(detail->input, "values") == 0)
        fail("%s: line %zu: a number is too large for this precision", path,
             points->lines[detail->index]);
      break;
    case THINPLATE_OUT_OF_RANGE:
      if (strcmp(detail->input, "queries") == 0)
        fail("%s: line %zu: the value there is too large for this precision", path,
             points->lines[detail->index]);
      break;
    default:
      break;
  }
  fail("%s: %s", detail->input, message);
}

void print_figures(double fit_ms, double eval_ms, size_t workspace_bytes, double bound,
                   double estimate) {
  fprintf(stderr,
          "fit_ms=%.3f eval_ms=%.3f workspace_bytes=%zu error_bound=%.6g fit_estimate=%.6g\n",
          fit_ms, eval_ms, workspace_bytes, bound + estimate, estimate);
}
