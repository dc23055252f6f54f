/* Bad input to the C functions gets its own status and detail. */
#include "fixture.h"

static fixture f;
static real rows[6][3];

/* The call must give THINPLATE_`status` about the input `name`. */
#define REFUSED(call, status, name) \
  CHECK((call) == THINPLATE_##status && strcmp(f.detail.input, name) == 0)

/* The unit square's corners and its centre, which comes twice. */
static void reset(size_t points) {
  static const real square[6][3] = {{0, 0, 0}, {1, 0, 0},   {0, 1, 0},
                                    {1, 1, 0}, {.5, .5, 1}, {.5, .5, 1}};
  memcpy(rows, square, sizeof rows);
  if (f.storage.start) fixture_close(&f);
  fixture_open(&f, rows[0], points, 1);
}

static void bad_data(void) {
  reset(2);
  REFUSED(fixture_fit(&f), TOO_FEW_POINTS, "sites");
  CHECK(f.detail.index == 2 && f.detail.needed == 3 && f.spline == NULL);
  reset(3);
  rows[2][0] = 2, rows[2][1] = 0;
  REFUSED(fixture_fit(&f), COLLINEAR, "sites");
  reset(6);
  REFUSED(fixture_fit(&f), OK, "");
  rows[5][2] = 3;
  REFUSED(fixture_fit(&f), CONFLICTING_POINTS, "values");
  CHECK(f.detail.index == 4 && f.detail.other_index == 5);
  rows[5][0] += sizeof(real) == 4 ? 1e-5f : 1e-9f;
  REFUSED(fixture_fit(&f), LOST_ACCURACY, "sites");
  CHECK(f.detail.value > 0.01);
  rows[3][2] = NAN;
  REFUSED(fixture_fit(&f), NOT_FINITE, "values");
  CHECK(f.detail.index == 3);

  /* The failures have left the earlier spline as it was. */
  real value = 0;
  REFUSED(TYPED(thinplate_spline_eval)(f.spline, rows[4], &value, 1, &f.detail), OK, "");
  CHECK(fabs(value - 1) < 1e-5);

  reset(5);
  const real weights[] = {1, 1, -1, 1, 1};
  f.samples.weights = &(TYPED(thinplate_column)){weights, 1};
  REFUSED(fixture_fit(&f), NEGATIVE_WEIGHT, "weights");
  CHECK(f.detail.index == 2);
  f.options.smoothing = -1;
  REFUSED(fixture_fit(&f), NEGATIVE_SMOOTHING, "smoothing");
}

static void bad_arguments(void) {
  size_t kept, scratch;
  REFUSED(TYPED(thinplate_fit_size)(SIZE_MAX / 2, 2, 1, &kept, &scratch, &f.detail), SIZE_OVERFLOW,
          "sites");
  CHECK(f.detail.limit == THINPLATE_MAX_POINTS);
  REFUSED(TYPED(thinplate_fit_size)(5, 4, 1, &kept, &scratch, &f.detail), INVALID_ARGUMENT, "dims");
  REFUSED(TYPED(thinplate_fit_size)(5, 2, 1, &kept, NULL, &f.detail), NULL_POINTER,
          "workspace_bytes");

  reset(5);
  f.columns[1].data = NULL;
  REFUSED(fixture_fit(&f), NULL_POINTER, "sites");
  f.columns[0].stride = 0;
  REFUSED(fixture_fit(&f), INVALID_ARGUMENT, "strides");
  f.columns[0].stride = SIZE_MAX / 2;
  REFUSED(fixture_fit(&f), SIZE_OVERFLOW, "sites");
  f.options.backend = -7;
  REFUSED(fixture_fit(&f), INVALID_ARGUMENT, "backend");
  f.options.scaling = 99;
  REFUSED(fixture_fit(&f), INVALID_ARGUMENT, "scaling");
  f.options.size = 0;
  REFUSED(fixture_fit(&f), INVALID_ARGUMENT, "options");

  reset(5);
  f.options.backend = thinplate_backend_available(THINPLATE_BACKEND_NEON) ? THINPLATE_BACKEND_SSE2
                                                                          : THINPLATE_BACKEND_NEON;
  REFUSED(fixture_fit(&f), BACKEND_UNAVAILABLE, "");
  void *a = f.storage.start, *b = f.workspace.start;
  kept = f.storage.bytes, scratch = f.workspace.bytes;
#define FIT(samples, options, storage, storage_bytes, workspace, workspace_bytes) \
  TYPED(thinplate_spline_fit)                                                     \
  (samples, options, storage, storage_bytes, workspace, workspace_bytes, &f.spline, &f.detail)
  REFUSED(FIT(NULL, NULL, a, kept, b, scratch), NULL_POINTER, "samples");
  REFUSED(FIT(&f.samples, NULL, NULL, kept, b, scratch), NULL_POINTER, "storage");
  REFUSED(FIT(&f.samples, NULL, a, kept - 1, b, scratch), BUFFER_TOO_SMALL, "storage");
  CHECK(f.detail.needed == kept);
  REFUSED(FIT(&f.samples, NULL, a, kept, NULL, 0), BUFFER_TOO_SMALL, "workspace");
  CHECK(f.detail.needed == scratch);
  REFUSED(FIT(&f.samples, NULL, b, kept, b, scratch), BUFFERS_OVERLAP, "workspace");

  /* Options from a later header are understood unless they use its new fields. */
  struct {
    TYPED(thinplate_fit_options) known;
    size_t later;
  } longer;
  CHECK(TYPED(thinplate_fit_options_init)(&longer.known, sizeof longer) == THINPLATE_OK);
  REFUSED(FIT(&f.samples, &longer.known, a, kept, b, scratch), OK, "");
  longer.later = 1;
  REFUSED(FIT(&f.samples, &longer.known, a, kept, b, scratch), INVALID_ARGUMENT, "options");
}

static void bad_grids(void) {
  static size_t storage[THINPLATE_PLAN_BYTES / sizeof(size_t)], workspace[4096];
  TYPED(thinplate_grid) grid = {40, 30, {0, 0}, {0.025f, 0.025f}};
  const TYPED(thinplate_plan) * plan;
  TYPED(thinplate_cursor) * cursor;
  thinplate_plan_options options;
  real row[40];
#define PLAN(spline, tolerance) \
  TYPED(thinplate_plan_create)  \
  (spline, &grid, (real)(tolerance), &options, storage, sizeof storage, &plan, &f.detail)
#define START(first, count, bytes) \
  TYPED(thinplate_cursor_start)(plan, first, count, workspace, bytes, &cursor, &f.detail)
#define NEXT(output, length) \
  TYPED(thinplate_cursor_next_rows)(cursor, 1, output, length, NULL, NULL, &f.detail)

  reset(5);
  CHECK(fixture_fit(&f) == THINPLATE_OK &&
        thinplate_plan_options_init(&options, sizeof options) == THINPLATE_OK);
  REFUSED(PLAN(NULL, 1), NULL_POINTER, "spline");
  REFUSED(PLAN((const void *)workspace, 1), INVALID_HANDLE, "spline");
  REFUSED(PLAN(f.spline, NAN), NOT_FINITE, "tolerance");
  REFUSED(PLAN(f.spline, 1e-30), TOLERANCE_UNREACHABLE, "tolerance");
  double reachable = f.detail.value;
  CHECK(reachable < 1e-4 && PLAN(f.spline, reachable) == THINPLATE_OK);
  REFUSED(PLAN((const void *)plan, 1), INVALID_HANDLE, "spline");
  options.workspace_limit = 100;
  REFUSED(PLAN(f.spline, 1), BUFFER_TOO_SMALL, "workspace");
  options.workspace_limit = f.detail.needed;
  REFUSED(PLAN(f.spline, 1), OK, "");

  REFUSED(START(1, SIZE_MAX, sizeof workspace), INVALID_ARGUMENT, "rows");
  REFUSED(START(0, 30, 10), BUFFER_TOO_SMALL, "workspace");
  CHECK(f.detail.needed == options.workspace_limit);
  REFUSED(START(0, 30, sizeof workspace), OK, "");
  REFUSED(NEXT(NULL, 40), NULL_POINTER, "output");
  REFUSED(NEXT(row, 39), BUFFER_TOO_SMALL, "output");
  CHECK(f.detail.needed == 40);
  REFUSED(NEXT((void *)workspace, 40), BUFFERS_OVERLAP, "output");
  REFUSED(NEXT(row, 40), OK, "");

  /* What was made from a buffer's earlier content is refused. */
  grid.width = 20;
  REFUSED(PLAN(f.spline, 1), OK, "");
  REFUSED(NEXT(row, 40), INVALID_HANDLE, "cursor");
  f.samples.points = 4;
  REFUSED(fixture_fit(&f), OK, "");
  REFUSED(START(0, 30, sizeof workspace), INVALID_HANDLE, "plan");

  options.method = 3;
  REFUSED(PLAN(f.spline, 1), INVALID_ARGUMENT, "method");
}

static void sizes_and_messages(void) {
  int short_bounds = 0;
  for (size_t points = 0; points < 3000; points += 1 + points / 40) {
    for (size_t channels = 1; channels <= THINPLATE_MAX_CHANNELS; channels *= 4) {
      size_t kept = 0, scratch = 0, grid = 0;
      short_bounds += TYPED(thinplate_fit_size)(points, 2, channels, &kept, &scratch, NULL);
      short_bounds += TYPED(thinplate_grid_size)(points + 1, points, channels, &grid, NULL);
      short_bounds += kept > THINPLATE_SPLINE_BYTES(real, points, 2, channels);
      short_bounds += scratch > THINPLATE_FIT_WORKSPACE_BYTES(real, points, 2, channels);
      short_bounds += grid > THINPLATE_GRID_WORKSPACE_BYTES(real, points + 1, points, channels);
    }
  }
  CHECK(short_bounds == 0);
  CHECK(thinplate_version() == THINPLATE_VERSION);
  CHECK(strstr(thinplate_status_message(THINPLATE_COLLINEAR), "collinear") != NULL);
  CHECK(strstr(thinplate_status_message(THINPLATE_BACKEND_UNAVAILABLE), "back end") != NULL);
  CHECK(strcmp(thinplate_status_message(-1), thinplate_status_message(1000)) == 0);
}

int main(void) {
  bad_data();
  bad_arguments();
  bad_grids();
  sizes_and_messages();
  fixture_close(&f);
  return summarise();
}
