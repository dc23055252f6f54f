/* The iterative fit and the multipole from C, against exact evaluation. */
#include "fixture.h"

enum { POINTS = 700, SIDE = 40 };

static real rows[POINTS][3], found[2 * SIDE * SIDE], exact[2 * SIDE * SIDE];
static const real tolerance = sizeof(real) == 4 ? 1e-3f : 1e-6f;
static fixture f;

static bool count_down(const TYPED(thinplate_progress) * progress, void *calls_left) {
  return progress->prepared >= 0 && --*(int *)calls_left != 0;
}

static thinplate_status fit(int calls_left) {
  return TYPED(thinplate_spline_fit_iterative)(
      &f.samples, &f.options, calls_left ? count_down : NULL, &calls_left, f.storage.start,
      f.storage.bytes, f.workspace.start, f.workspace.bytes, &f.spline, &f.detail);
}

static bool agree(size_t count) {
  for (size_t i = 0; i < count; i++)
    if (!(fabs(found[i] - exact[i]) <= 1.01 * tolerance)) return false;
  return true;
}

static void fitting(void) {
  size_t kept, scratch;
  CHECK(TYPED(thinplate_fit_iterative_size)(POINTS, 2, 1, &kept, &scratch, NULL) == THINPLATE_OK &&
        kept == f.storage.bytes);
  buffer_free(f.workspace);
  f.workspace = buffer_new(scratch);
  CHECK(fit(2) == THINPLATE_CANCELLED && f.spline == NULL);
  f.options.max_iterations = 1;
  CHECK(fit(-1) == THINPLATE_NOT_CONVERGED && f.detail.index == 1 && f.detail.value > 0);
  f.options.max_iterations = 0;
  CHECK(fit(0) == THINPLATE_OK);
  TYPED(thinplate_spline_info) info;
  CHECK(TYPED(thinplate_spline_describe)(f.spline, &info, NULL) == THINPLATE_OK &&
        info.iterations > 1);

  size_t bytes;
  real bound = 0;
  CHECK(TYPED(thinplate_batch_size)(f.spline, POINTS, &bytes, NULL) == THINPLATE_OK);
  buffer workspace = buffer_new(bytes);
  CHECK(TYPED(thinplate_spline_eval_batch_within)(f.spline, POINTS, f.columns, tolerance, found,
                                                  POINTS, NULL, &bound, workspace.start, bytes,
                                                  NULL) == THINPLATE_OK);
  for (size_t i = 0; i < POINTS; i++) exact[i] = rows[i][2];
  CHECK(bound > 0 && bound <= tolerance && agree(POINTS));
  buffer_free(workspace);
}

static void multipole_rows(bool of_slope) {
  static real nodes[SIDE * SIDE][2];
  const TYPED(thinplate_column) queries[] = {{&nodes[0][0], 2}, {&nodes[0][1], 2}};
  const TYPED(thinplate_grid) grid = {SIDE, SIDE, {-0.125, -0.125}, {0.03125, 0.03125}};
  const size_t count = SIDE * SIDE, length = count << of_slope;
  for (size_t i = 0; i < count; i++)
    nodes[i][0] = (real)(i % SIDE) / 32 - 0.125f, nodes[i][1] = (real)(i / SIDE) / 32 - 0.125f;
  CHECK((of_slope ? TYPED(thinplate_spline_gradient_batch) : TYPED(thinplate_spline_eval_batch))(
            f.spline, count, queries, exact, length, NULL, NULL) == THINPLATE_OK);

  size_t bytes;
  CHECK(TYPED(thinplate_multipole_size)(POINTS, 1, &bytes, NULL) == THINPLATE_OK);
  buffer storage = buffer_new(bytes), order = buffer_new(2001),
         kept = buffer_new(THINPLATE_PLAN_BYTES);
  const TYPED(thinplate_multipole) * multipole;
  TYPED(thinplate_multipole_info) info;
  CHECK((of_slope ? TYPED(thinplate_multipole_create_gradient) : TYPED(thinplate_multipole_create))(
            f.spline, tolerance, storage.start, bytes, &multipole, NULL) == THINPLATE_OK);
  CHECK(TYPED(thinplate_multipole_describe)(multipole, &info, NULL) == THINPLATE_OK);
  CHECK(info.channels == 1u + of_slope && info.order > 3 && info.error_bound <= tolerance);
#define BATCH(output, workspace, bytes) \
  TYPED(thinplate_multipole_eval_batch) \
  (multipole, count, queries, output, length, NULL, NULL, workspace, bytes, NULL)
  CHECK(BATCH(found, NULL, 0) == THINPLATE_OK && agree(length));
  CHECK(BATCH(found, order.start, order.bytes) == THINPLATE_OK && agree(length));
  CHECK(BATCH(nodes[0], NULL, 0) == THINPLATE_BUFFERS_OVERLAP &&
        BATCH(found, nodes, 64) == THINPLATE_BUFFERS_OVERLAP);

  const TYPED(thinplate_plan) * plan;
  TYPED(thinplate_cursor) * cursor;
  bool prefers = true;
  memset(found, 0, sizeof found);
  CHECK(TYPED(thinplate_plan_create_from_multipole)(multipole, &grid, kept.start, kept.bytes, &plan,
                                                    NULL) == THINPLATE_OK);
  CHECK(TYPED(thinplate_plan_prefers_multipole)(plan, &prefers, NULL) == THINPLATE_OK && !prefers);
  CHECK(TYPED(thinplate_cursor_start)(plan, 0, SIDE, order.start, order.bytes, &cursor, NULL) ==
        THINPLATE_OK);
  CHECK(TYPED(thinplate_cursor_next_rows)(cursor, SIDE, found, length, NULL, NULL, NULL) ==
            THINPLATE_OK &&
        agree(length));

  /* A failure in the same storage ends the old multipole and what was made from it. */
  CHECK(TYPED(thinplate_multipole_create)(f.spline, 1e-30f, storage.start, bytes, &multipole,
                                          NULL) == THINPLATE_TOLERANCE_UNREACHABLE);
  CHECK(BATCH(found, NULL, 0) == THINPLATE_INVALID_HANDLE);
  CHECK(TYPED(thinplate_cursor_next_rows)(cursor, SIDE, found, length, NULL, NULL, NULL) ==
        THINPLATE_INVALID_HANDLE);
  buffer_free(kept);
  buffer_free(order);
  buffer_free(storage);
}

int main(void) {
  for (int i = 0; i < POINTS; i++) {
    rows[i][0] = (real)fmod(i * 0.7548776662, 1);
    rows[i][1] = (real)fmod(i * 0.5698402910, 1);
    rows[i][2] = (real)(0.5 * sin(9 * rows[i][0]) * cos(7 * rows[i][1]));
  }
  fixture_open(&f, rows[0], POINTS, 1);
  fitting();
  multipole_rows(false);
  multipole_rows(true);
  fixture_close(&f);
  return summarise();
}
