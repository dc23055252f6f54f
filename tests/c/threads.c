/* Threads share a plan, a warp and a multipole, and write rows that interleave in one buffer. */
#include <pthread.h>

#include "fixture.h"

enum { POINTS = 40, SIDE = 96, THREADS = 3, BAND = SIDE / THREADS };

static real rows[POINTS][4];
static unsigned char source[SIDE * SIDE];
static const TYPED(thinplate_plan) * plan;
static const TYPED(thinplate_warp) * warp;
static const TYPED(thinplate_multipole) * multipole;
static fixture f;

/* Each band's rows lie between the other bands'. */
typedef struct {
  real grid[BAND][THREADS][2 * SIDE], batch[POINTS][THREADS][2];
  unsigned char image[BAND][THREADS][SIDE];
} results;

typedef struct {
  results *out;
  size_t index;
  bool works;
} band;

static void *make_band(void *argument) {
  band *b = argument;
  char workspace[1 << 16];
  const size_t first = b->index * BAND, row = 2 * SIDE;
  const thinplate_format grey = {THINPLATE_SAMPLE_U8, 1, THINPLATE_ALPHA_NONE};
  const thinplate_image in = {source, sizeof source, SIDE, SIDE, SIDE, grey};
  const thinplate_image_mut out = {b->out->image[0][b->index],
                                   (BAND - 1) * THREADS * SIDE + SIDE,
                                   SIDE,
                                   BAND,
                                   THREADS * SIDE,
                                   grey};
  TYPED(thinplate_cursor) * cursor;
  TYPED(thinplate_warp_cursor) * warp_cursor;
  b->works =
      !TYPED(thinplate_cursor_start)(plan, first, BAND, workspace, sizeof workspace, &cursor,
                                     NULL) &&
      !TYPED(thinplate_cursor_next_rows)(cursor, BAND, b->out->grid[0][b->index],
                                         (BAND - 1) * THREADS * row + row,
                                         &(thinplate_strides){THREADS * row, 2, 1}, NULL, NULL) &&
      !TYPED(thinplate_warp_cursor_start)(warp, first, BAND, workspace, sizeof workspace,
                                          &warp_cursor, NULL) &&
      !TYPED(thinplate_warp_cursor_next_rows)(warp_cursor, &in, &out, NULL, NULL) &&
      !TYPED(thinplate_multipole_eval_batch)(
          multipole, POINTS, f.columns, b->out->batch[0][b->index], (POINTS - 1) * THREADS * 2 + 2,
          &(thinplate_strides){0, 2 * THREADS, 1}, NULL, workspace, sizeof workspace, NULL);
  return NULL;
}

int main(void) {
  for (int i = 0; i < POINTS; i++)
    for (int axis = 0; axis < 2; axis++) {
      rows[i][axis] = (real)(i * (axis ? 53 : 37) % 97);
      rows[i][2 + axis] = rows[i][axis] + (real)(3 * sin(0.05 * rows[i][0] + axis));
    }
  for (size_t i = 0; i < sizeof source; i++) source[i] = (unsigned char)(i * i >> 3);
  fixture_open(&f, rows[0], POINTS, 2);
  size_t bytes = 0;
  CHECK(fixture_fit(&f) == THINPLATE_OK &&
        TYPED(thinplate_multipole_size)(POINTS, 2, &bytes, NULL) == THINPLATE_OK);
  buffer kept[] = {buffer_new(THINPLATE_PLAN_BYTES), buffer_new(THINPLATE_WARP_BYTES),
                   buffer_new(bytes)};
  CHECK(!TYPED(thinplate_plan_create)(f.spline,
                                      &(TYPED(thinplate_grid)){SIDE, SIDE, {0, 0}, {1, 1}}, 0.05f,
                                      NULL, kept[0].start, kept[0].bytes, &plan, NULL));
  CHECK(!TYPED(thinplate_warp_create)(f.spline, &(thinplate_frames){SIDE, SIDE, SIDE, SIDE}, 0.05f,
                                      NULL, kept[1].start, kept[1].bytes, &warp, NULL));
  CHECK(!TYPED(thinplate_multipole_create)(f.spline, 0.05f, kept[2].start, kept[2].bytes,
                                           &multipole, NULL));

  static results together, in_turn;
  pthread_t threads[THREADS];
  band bands[THREADS];
  for (size_t i = 0; i < THREADS; i++) {
    bands[i] = (band){&together, i, false};
    if (pthread_create(&threads[i], NULL, make_band, &bands[i]) != 0) abort();
  }
  for (size_t i = 0; i < THREADS; i++) {
    band alone = {&in_turn, i, false};
    make_band(&alone);
    CHECK(pthread_join(threads[i], NULL) == 0 && bands[i].works && alone.works);
  }
  for (size_t i = 0; i < 3; i++) buffer_free(kept[i]);
  CHECK(memcmp(&together, &in_turn, sizeof in_turn) == 0 &&
        fabs(together.batch[7][2][1] - rows[7][3]) < 0.05);
  fixture_close(&f);
  return summarise();
}
