/* Calls give the same bits in any floating-point environment, and leave it as it was. */
#define _GNU_SOURCE
#include <fenv.h>
#if defined(__x86_64__) || defined(__i386__)
#include <xmmintrin.h>
#endif

#include "fixture.h"

enum { POINTS = 60, SIDE = 80 };

static real rows[POINTS][4];
static unsigned char source[SIDE * SIDE], workspace[1 << 23], storage[1 << 16];
static const real tolerance = 0.05f, blend = 0.3f;
static fixture f;

typedef struct {
  real grid[2 * SIDE * SIDE], batch[2 * POINTS], tiny[2], bound;
  unsigned char warped[SIDE * SIDE], morphed[SIDE * SIDE];
  TYPED(thinplate_cross_validation) choice;
  int callback_rounding;
  thinplate_status refusal;
} results;

static bool note_rounding(const TYPED(thinplate_progress) * progress, void *out) {
  ((results *)out)->callback_rounding = fegetround();
  return progress != NULL;
}

/* It does no arithmetic of its own, which could trap. */
static bool call_all(results *out) {
  static const TYPED(thinplate_grid) grid = {SIDE, SIDE, {0, 0}, {1, 1}};
  static const real subnormal[][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 1 / REAL_MAX}},
                    corner[] = {0, 1};
  const TYPED(thinplate_column)
      columns[] = {{subnormal[0], 3}, {subnormal[0] + 1, 3}, {subnormal[0] + 2, 3}};
  const TYPED(thinplate_samples) tiny = {3, 2, 1, columns, columns + 2, NULL};
  const thinplate_format grey = {THINPLATE_SAMPLE_U8, 1, THINPLATE_ALPHA_NONE};
  const thinplate_image in = {source, sizeof source, SIDE, SIDE, SIDE, grey};
  const thinplate_image_mut warped = {out->warped, sizeof source, SIDE, SIDE, SIDE, grey},
                            morphed = {out->morphed, sizeof source, SIDE, SIDE, SIDE, grey};
  const TYPED(thinplate_morph) morph = {
      in, in, {POINTS, {f.columns[0], f.columns[1]}, {f.columns[2], f.columns[3]}}, &f.options};
  const TYPED(thinplate_warp) * warp;
  const TYPED(thinplate_spline) * other;
#define WORKSPACE workspace, sizeof workspace
  bool works =
      !fixture_fit(&f) &&
      !TYPED(thinplate_grid_fill)(f.spline, &grid, tolerance, out->grid, 2 * SIDE * SIDE, NULL,
                                  WORKSPACE, NULL) &&
      !TYPED(thinplate_warp_create)(f.spline, &(thinplate_frames){SIDE, SIDE, SIDE, SIDE},
                                    tolerance, NULL, storage, sizeof storage, &warp, NULL) &&
      !TYPED(thinplate_warp_apply)(warp, &in, &warped, WORKSPACE, NULL) &&
      !TYPED(thinplate_morph_render)(&morph, blend, tolerance, NULL, &morphed, NULL, WORKSPACE,
                                     NULL) &&
      !TYPED(thinplate_smoothing_choose)(&f.samples, &f.options, &out->choice, WORKSPACE, NULL) &&
      !TYPED(thinplate_spline_fit_iterative)(&f.samples, &f.options, note_rounding, out, storage,
                                             sizeof storage, WORKSPACE, &other, NULL) &&
      !TYPED(thinplate_spline_eval_batch_within)(other, POINTS, f.columns, tolerance, out->batch,
                                                 2 * POINTS, NULL, &out->bound, WORKSPACE, NULL) &&
      !TYPED(thinplate_spline_fit)(&tiny, &f.options, storage, sizeof storage, WORKSPACE, &other,
                                   NULL) &&
      !TYPED(thinplate_spline_eval)(other, corner, out->tiny, 1, NULL);
  out->refusal = TYPED(thinplate_grid_fill)(f.spline, &grid, 0, out->grid, 2 * SIDE * SIDE, NULL,
                                            WORKSPACE, NULL);
  return works;
}

/* The processor's own control bits, which standard C cannot reach. */
static unsigned long controls(void) {
#if defined(__x86_64__) || defined(__i386__)
  return _mm_getcsr();
#elif defined(__aarch64__)
  unsigned long word;
  __asm__ volatile("mrs %0, fpcr" : "=r"(word));
  return word;
#else
  return 0;
#endif
}

static void flush_and_trap(void) {
#if defined(__x86_64__) || defined(__i386__)
  _mm_setcsr((_mm_getcsr() | 0x8040) & ~0x1f80u);
#elif defined(__aarch64__)
  __asm__ volatile("msr fpcr, %0" : : "r"(controls() | 1ul << 24));
#endif
#ifdef __GLIBC__
  feenableexcept(FE_ALL_EXCEPT);
#endif
}

int main(void) {
  for (int i = 0; i < POINTS; i++)
    for (int axis = 0; axis < 2; axis++) {
      rows[i][axis] = (real)(i * (axis ? 53 : 37) % 79);
      rows[i][2 + axis] = rows[i][axis] + (real)(3 * sin(0.05 * rows[i][0] + axis));
    }
  for (size_t i = 0; i < sizeof source; i++) source[i] = (unsigned char)(i * i >> 3);
  fixture_open(&f, rows[0], POINTS, 2);
  static results usual, found;
  CHECK(call_all(&usual) && usual.refusal == THINPLATE_TOLERANCE_UNREACHABLE);
  CHECK(usual.tiny[0] > 0 && fabs(usual.batch[15] - rows[7][3]) < 0.1);

  const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
  fenv_t start;
  fegetenv(&start);
  for (int i = 0; i < 8; i++) {
    const int flags = i < 4 ? FE_DIVBYZERO : 0;
    memset(&found, 0, sizeof found);
    feclearexcept(FE_ALL_EXCEPT);
    feraiseexcept(flags);
    fesetround(modes[i % 4]);
    if (i >= 4) flush_and_trap();
    const unsigned long before = controls();
    const bool works = call_all(&found);
    const bool is_kept = controls() == before && fegetround() == modes[i % 4] &&
                         fetestexcept(FE_ALL_EXCEPT) == flags;
    fesetenv(&start);
    CHECK(works && is_kept && found.callback_rounding == modes[i % 4]);
    found.callback_rounding = usual.callback_rounding;
    CHECK(memcmp(&found, &usual, sizeof usual) == 0);
  }
  fixture_close(&f);
  return summarise();
}
