/* The C functions on every back end, against a spline whose coefficients are known: the data are
 * sampled from it, so the fit must give it back. */
#include "fixture.h"

enum {
  CLUSTERS = 8,
  POINTS = 4 * CLUSTERS,
  WIDTH = 211,
  HEIGHT = 157,
  LENGTH = 2 * WIDTH * HEIGHT
};

static real rows[POINTS][4];

/* The corners of a rectangle with alternating weights meet the side conditions. */
static double known(double x, double y, int channel) {
  double sum = channel ? 0.5 * y - 40 : 3 + 0.01 * x;
  for (int i = 0; i < POINTS; i++) {
    double dx = x - rows[i][0], dy = y - rows[i][1], squared = dx * dx + dy * dy;
    double weight = (i % 4 == 0 || i % 4 == 3 ? 1 : -1) * (channel ? i / 4 - 3.5 : 2) / 500;
    if (squared > 0) sum += weight * squared * log(squared) / 2;
  }
  return sum;
}

static void check_backend(int32_t backend, double tolerance) {
  static real whole[LENGTH], planes[LENGTH + 1];
  fixture f;
  fixture_open(&f, rows[0], POINTS, 2);
  f.options.backend = backend;
  CHECK(fixture_fit(&f) == THINPLATE_OK);
  TYPED(thinplate_spline_info) info;
  CHECK(TYPED(thinplate_spline_describe)(f.spline, &info, NULL) == THINPLATE_OK);
  CHECK(info.backend == backend && info.sites == POINTS && info.channels == 2 &&
        info.condition > 100);
  CHECK(info.residual > 0 && info.residual <= info.error_estimate &&
        info.error_estimate < tolerance);

  real point[2] = {33.5, 71.25}, values[2 * POINTS];
  CHECK(TYPED(thinplate_spline_eval)(f.spline, point, values, 2, NULL) == THINPLATE_OK);
  CHECK(fabs(values[1] - known(33.5, 71.25, 1)) < tolerance);
  CHECK(TYPED(thinplate_spline_eval_batch)(f.spline, POINTS, f.columns, values, 2 * POINTS, NULL,
                                           NULL) == THINPLATE_OK);
  CHECK(fabs(values[2 * POINTS - 2] - rows[POINTS - 1][2]) < tolerance);

  const TYPED(thinplate_grid) grid = {WIDTH, HEIGHT, {0, 117}, {0.5, -0.75}};
  size_t bytes;
  CHECK(TYPED(thinplate_grid_size)(WIDTH, POINTS, 2, &bytes, NULL) == THINPLATE_OK);
  buffer workspace = buffer_new(bytes);
  CHECK(TYPED(thinplate_grid_fill)(f.spline, &grid, (real)tolerance, whole, LENGTH, NULL,
                                   workspace.start, bytes, NULL) == THINPLATE_OK);
  buffer_free(workspace);
  int wrong = 0;
  for (int i = 0; i < LENGTH; i++)
    wrong += !(fabs(whole[i] - known(0.5 * (i / 2 % WIDTH), 117 - 0.75 * (i / 2 / WIDTH), i % 2)) <=
               tolerance);
  CHECK(wrong == 0);

  /* Bands, in pieces, into one plane for each channel. */
  buffer storage = buffer_new(THINPLATE_PLAN_BYTES);
  const TYPED(thinplate_plan) * plan;
  TYPED(thinplate_plan_info) planned;
  CHECK(TYPED(thinplate_plan_create)(f.spline, &grid, (real)tolerance, NULL, storage.start,
                                     storage.bytes, &plan, NULL) == THINPLATE_OK);
  CHECK(TYPED(thinplate_plan_describe)(plan, &planned, NULL) == THINPLATE_OK);
  CHECK(planned.stages > 0 && planned.error_bound <= (real)tolerance &&
        planned.workspace_bytes <= bytes);
  const thinplate_strides planar = {WIDTH, 1, WIDTH * HEIGHT};
  planes[LENGTH] = 7;
  for (size_t row = 0; row < HEIGHT;) {
    TYPED(thinplate_cursor) * cursor;
    size_t made, count = HEIGHT - row < 53 ? HEIGHT - row : 53;
    workspace = buffer_new(planned.workspace_bytes);
    if (TYPED(thinplate_cursor_start)(plan, row, count, workspace.start, workspace.bytes, &cursor,
                                      NULL) != THINPLATE_OK)
      abort();
    do {
      if (TYPED(thinplate_cursor_next_rows)(cursor, 7, planes + row * WIDTH, LENGTH - row * WIDTH,
                                            &planar, &made, NULL) != THINPLATE_OK)
        abort();
      row += made;
    } while (made > 0);
    buffer_free(workspace);
  }
  for (int i = 0; i < LENGTH; i++) wrong += planes[i % 2 * WIDTH * HEIGHT + i / 2] != whole[i];
  CHECK(wrong == 0 && planes[LENGTH] == 7);
  buffer_free(storage);
  fixture_close(&f);
}

int main(void) {
  for (int i = 0; i < POINTS; i++) {
    rows[i][0] = (real)(i / 4 * 37 % 91 + i % 2 * (9 + i / 4));
    rows[i][1] = (real)(i / 4 * 53 % 101 + i / 2 % 2 * 14);
  }
  for (int i = 0; i < 2 * POINTS; i++)
    rows[i / 2][2 + i % 2] = (real)known(rows[i / 2][0], rows[i / 2][1], i % 2);

  for (int32_t backend = THINPLATE_BACKEND_SCALAR; backend <= THINPLATE_BACKEND_AVX512; backend++)
    if (thinplate_backend_available(backend))
      check_backend(backend, sizeof(real) == 4 ? 0.05 : 1e-7);
#if defined(__aarch64__)
  CHECK(thinplate_backend_available(THINPLATE_BACKEND_NEON));
#elif defined(__x86_64__) && defined(__GNUC__)
  CHECK(thinplate_backend_available(THINPLATE_BACKEND_AVX2) ==
        (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")));
#endif
  return summarise();
}
