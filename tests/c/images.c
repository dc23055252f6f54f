/* Warps, morphs, resizes and surfaces through the C functions, on every back end. */
#include "fixture.h"

enum { WIDTH = 150, HEIGHT = 60, ROW = 3 * WIDTH, BYTES = ROW * HEIGHT };

/* Destinations, then sources: everything moves 2.5 to the right and 1 down. */
static const real PAIRS[] = {0, 0, -2.5, -1, 149, 0, 146.5, -1, 0, 59, -2.5, 58, 70, 30, 67.5, 29};
static const TYPED(thinplate_landmarks) LANDMARKS = {
    4, {{PAIRS + 2, 4}, {PAIRS + 3, 4}}, {{PAIRS, 4}, {PAIRS + 1, 4}}};
static const thinplate_format RGB = {THINPLATE_SAMPLE_U8, 3, THINPLATE_ALPHA_NONE};
static const thinplate_frames FRAMES = {WIDTH, HEIGHT, WIDTH, HEIGHT};
static const real TOLERANCE = (real)0.002;

static buffer before, after;
static thinplate_image source;
static thinplate_image_mut output;
static thinplate_detail detail;

static int scene(int x, int y, int channel) {
  return x < 0 || y < 0 ? 0 : 2 * ((7 * x + 3 * y + 40 * channel) % 100);
}

static int is_shifted(void) {
  int same = 1;
  for (int at = 0; at < BYTES; at++) {
    int x = at % ROW / 3, y = at / ROW;
    same &= after.start[at] == (scene(x - 2, y - 1, at % 3) + scene(x - 3, y - 1, at % 3)) / 2;
  }
  memset(after.start, 1, BYTES);
  return same;
}

static void stream(const TYPED(thinplate_warp) * warp, buffer work) {
  thinplate_rows rows[HEIGHT], next;
  size_t ring_rows, made = 0, done = 0;
  CHECK(TYPED(thinplate_warp_schedule)(warp, rows, HEIGHT - 1, &ring_rows, work.start, work.bytes,
                                       &detail) == THINPLATE_BUFFER_TOO_SMALL &&
        detail.needed == HEIGHT);
  CHECK(TYPED(thinplate_warp_schedule)(warp, rows, HEIGHT, &ring_rows, work.start, work.bytes,
                                       NULL) == THINPLATE_OK);
  CHECK(ring_rows <= 3 && rows[30].first <= 29 && rows[30].first + rows[30].count > 29);

  buffer lines = buffer_new(ring_rows * ROW);
  const thinplate_image ring = {lines.start, lines.bytes, WIDTH, ring_rows, ROW, RGB};
  TYPED(thinplate_warp_cursor) * cursor;
  CHECK(TYPED(thinplate_warp_cursor_start)(warp, 0, HEIGHT, work.start, work.bytes, &cursor,
                                           NULL) == THINPLATE_OK);
  CHECK(TYPED(thinplate_warp_cursor_source_rows)(cursor, &next, NULL) == THINPLATE_OK &&
        next.count == rows[0].count);
  for (size_t y = 0; y < HEIGHT && done < HEIGHT; y++, done += made) {
    const thinplate_image_mut rest = {
        after.start + done * ROW, BYTES - done * ROW, WIDTH, HEIGHT - done, ROW, RGB};
    memcpy(lines.start + y % ring_rows * ROW, before.start + y * ROW, ROW);
    if (TYPED(thinplate_warp_cursor_next_rows_from_ring)(cursor, &ring, y + 1, &rest, &made,
                                                         NULL) != THINPLATE_OK)
      break;
  }
  CHECK(is_shifted());
  CHECK(TYPED(thinplate_warp_cursor_start)(warp, 30, 1, work.start, work.bytes, &cursor, NULL) ==
        THINPLATE_OK);
  CHECK(TYPED(thinplate_warp_cursor_next_rows_from_ring)(cursor, &ring, 50, &output, NULL,
                                                         &detail) == THINPLATE_ROW_OVERWRITTEN &&
        detail.index == rows[30].first);
  CHECK(TYPED(thinplate_warp_cursor_next_rows)(cursor, &source, &output, &made, NULL) ==
            THINPLATE_OK &&
        made == 1);
  buffer_free(lines);
}

static void places(const TYPED(thinplate_warp) * warp, buffer work) {
  static float x[WIDTH * HEIGHT], y[WIDTH * HEIGHT];
  const thinplate_mesh mesh = {{50, 30}, 8};
  int32_t nodes[4 * 3][2];
  real bound;
  CHECK(TYPED(thinplate_warp_maps)(warp, x, y, WIDTH * HEIGHT, NULL, &bound, work.start, work.bytes,
                                   NULL) == THINPLATE_OK);
  CHECK(fabs(x[5 * WIDTH + 9] - 6.5) <= bound && fabs(y[5 * WIDTH + 9] - 4.0) <= bound);
  CHECK(TYPED(thinplate_warp_maps)(warp, x, x, WIDTH * HEIGHT, NULL, NULL, work.start, work.bytes,
                                   NULL) == THINPLATE_BUFFERS_OVERLAP);
  CHECK(TYPED(thinplate_warp_mesh)(warp, &mesh, nodes[0], 12, &bound, work.start, work.bytes,
                                   NULL) == THINPLATE_OK);
  CHECK(nodes[5][0] == 47 * 256 + 128 && nodes[5][1] == 29 * 256 && bound < 2 * TOLERANCE);
  CHECK(TYPED(thinplate_warp_mesh)(warp, &mesh, nodes[0], 11, NULL, work.start, work.bytes,
                                   &detail) == THINPLATE_BUFFER_TOO_SMALL &&
        detail.needed == 12);
}

static void refusals(const TYPED(thinplate_warp) * warp, buffer work) {
#define REFUSED(change, status)                                                                   \
  do {                                                                                            \
    thinplate_image from = source;                                                                \
    thinplate_image_mut to = output;                                                              \
    change;                                                                                       \
    CHECK(TYPED(thinplate_warp_apply)(warp, &from, &to, work.start, work.bytes, NULL) == status); \
  } while (0)
  REFUSED(from.width = 0, THINPLATE_EMPTY_IMAGE);
  REFUSED(to.stride = ROW - 1, THINPLATE_STRIDE_TOO_SHORT);
  REFUSED(from.bytes--, THINPLATE_BUFFER_TOO_SMALL);
  REFUSED(from.stride = SIZE_MAX / 2, THINPLATE_SIZE_OVERFLOW);
  REFUSED(from.data = NULL, THINPLATE_NULL_POINTER);
  REFUSED(from.data = to.data, THINPLATE_BUFFERS_OVERLAP);
  REFUSED(to.data = work.start, THINPLATE_BUFFERS_OVERLAP);
  REFUSED(from.format.sample = 3, THINPLATE_INVALID_ARGUMENT);
  REFUSED(from.format.channels = -1, THINPLATE_INVALID_ARGUMENT);
  REFUSED(to.height--, THINPLATE_INVALID_ARGUMENT);
}

/* The picture's three channels serve as the planes of 4:2:0, with every other sample for chroma. */
static void planes(const TYPED(thinplate_spline) * spline, buffer work) {
  const thinplate_format format = {THINPLATE_SAMPLE_I420 | THINPLATE_SAMPLE_PLANES, 3, 0};
  thinplate_plane apart[] = {{before.start, BYTES, ROW, 3},
                             {before.start + 1, BYTES - 1, 2 * ROW, 6},
                             {before.start + 2, BYTES - 2, 2 * ROW, 6}};
  const thinplate_image from = {apart, 0, WIDTH, HEIGHT, 0, format};
  thinplate_image_mut to = {after.start, BYTES, WIDTH, HEIGHT, WIDTH, {THINPLATE_SAMPLE_I420, 3, 0}};
#define WARPED(options) \
  TYPED(thinplate_warp_image)(spline, &from, TOLERANCE, options, &to, work.start, work.bytes, &detail)
  CHECK(WARPED(NULL) == THINPLATE_OK);
  /* Chroma moves by 1.25 and 0.5, on a part of the scene that is a plane. */
  const unsigned char *v = after.start + WIDTH * HEIGHT * 5 / 4;
  CHECK(after.start[2 * WIDTH + 4] == scene(2, 1, 0) - 7 && v[0] == 128);
  CHECK(v[WIDTH / 2 + 4] == scene(6, 1, 2) - 7);

  /* A program of the first release has a shorter struct. */
  thinplate_warp_options options;
  memset(&options, 0xff, sizeof options);
  CHECK(thinplate_warp_options_init(&options, offsetof(thinplate_warp_options, siting)) ==
            THINPLATE_OK &&
        options.siting == -1 && WARPED(&options) == THINPLATE_OK);
  to.format.sample = THINPLATE_SAMPLE_NV12;
  CHECK(WARPED(NULL) == THINPLATE_FORMAT_MISMATCH);
  apart[2].bytes = BYTES - ROW - 6;
  CHECK(WARPED(NULL) == THINPLATE_PLANE_TOO_SHORT && detail.index == 2 &&
        detail.needed == BYTES - ROW - 5);
}

static void warps(int32_t backend) {
  fixture f;
  fixture_open(&f, PAIRS, 4, 2);
  f.options.backend = backend;
  CHECK(TYPED(thinplate_landmarks_fit)(&LANDMARKS, &f.options, f.storage.start, f.storage.bytes,
                                       f.workspace.start, f.workspace.bytes, &f.spline,
                                       NULL) == THINPLATE_OK);
  size_t bytes;
  CHECK(TYPED(thinplate_warp_size)(WIDTH, &bytes, NULL) == THINPLATE_OK &&
        bytes <= THINPLATE_WARP_WORKSPACE_BYTES(real, WIDTH));
  buffer work = buffer_new(bytes), storage = buffer_new(THINPLATE_WARP_BYTES);
  CHECK(TYPED(thinplate_warp_image)(f.spline, &source, TOLERANCE, NULL, &output, work.start,
                                    work.bytes, NULL) == THINPLATE_OK &&
        is_shifted());
  planes(f.spline, work);
  buffer_free(work);

  const TYPED(thinplate_warp) * warp;
  TYPED(thinplate_plan_info) info;
  CHECK(TYPED(thinplate_warp_create)(f.spline, &FRAMES, TOLERANCE, NULL, storage.start,
                                     storage.bytes, &warp, NULL) == THINPLATE_OK);
  CHECK(TYPED(thinplate_warp_describe)(warp, &info, NULL) == THINPLATE_OK &&
        info.error_bound <= TOLERANCE);
  work = buffer_new(info.workspace_bytes);
  CHECK(TYPED(thinplate_warp_apply)(warp, &source, &output, work.start, work.bytes, NULL) ==
            THINPLATE_OK &&
        is_shifted());
  stream(warp, work);
  places(warp, work);
  refusals(warp, work);
  buffer_free(work);

  /* Half of the way from the picture to itself, each is moved 1.25 and 0.5, in opposite directions.
   */
  const TYPED(thinplate_morph) morph = {source, source, LANDMARKS, &f.options};
  CHECK(TYPED(thinplate_morph_size)(4, WIDTH, &bytes, NULL) == THINPLATE_OK);
  work = buffer_new(bytes);
  CHECK(TYPED(thinplate_morph_render)(&morph, 1, TOLERANCE, NULL, &output, NULL, work.start, bytes,
                                      NULL) == THINPLATE_OK &&
        memcmp(after.start, before.start, BYTES) == 0);
  CHECK(TYPED(thinplate_morph_render)(&morph, 0.5, TOLERANCE, NULL, &output, NULL, work.start,
                                      bytes, NULL) == THINPLATE_OK &&
        after.start[4 * ROW + 3 * 5] == scene(5, 4, 0));
  buffer_free(work);
  buffer_free(storage);
  fixture_close(&f);
}

/* Doubling row by row, then halving in one call, gives the picture back. */
static void resizes(int32_t backend) {
  const thinplate_format grey = {THINPLATE_SAMPLE_F32, 1, THINPLATE_ALPHA_NONE};
  const thinplate_frames up = {5, 3, 10, 6}, down = {10, 6, 5, 3};
  float small[15] = {1, 9, 2, 8, 3, 7, 4, 6, 5, 0, 0, 1, 0, 9, 9}, large[60], back[15];
  thinplate_resize_options options;
  thinplate_resize_options_init(&options, sizeof options);
  options.backend = backend;
  size_t bytes, taken, made;
  CHECK(thinplate_resize_size(&up, &grey, &options, &bytes, NULL) == THINPLATE_OK);
  buffer work = buffer_new(bytes);
  thinplate_resizer *resizer;
  CHECK(thinplate_resizer_create(&up, &grey, &options, work.start, bytes, &resizer, NULL) ==
        THINPLATE_OK);
  for (int frame = 0; frame < 2; frame++) {
    CHECK(thinplate_resizer_push(resizer, &(thinplate_image){small, sizeof small, 5, 3, 20, grey},
                                 &taken, NULL) == THINPLATE_OK &&
          taken == 3);
    CHECK(thinplate_resizer_pull(resizer,
                                 &(thinplate_image_mut){large, sizeof large, 10, 6, 40, grey},
                                 &made, NULL) == THINPLATE_OK &&
          made == 6);
    CHECK(thinplate_resizer_restart(resizer, NULL) == THINPLATE_OK);
  }
  buffer_free(work);

  CHECK(thinplate_resize_size(&down, &grey, &options, &bytes, NULL) == THINPLATE_OK);
  work = buffer_new(bytes);
  const thinplate_image doubled = {large, sizeof large, 10, 6, 40, grey};
  CHECK(thinplate_resize_image(&doubled, &options,
                               &(thinplate_image_mut){back, sizeof back, 5, 3, 20, grey},
                               work.start, bytes, NULL) == THINPLATE_OK);
  for (int at = 0; at < 15; at++) CHECK(fabs(back[at] - small[at]) < 1e-5);
  CHECK(thinplate_resize_image(&doubled, &options,
                               &(thinplate_image_mut){large + 59, sizeof back, 5, 3, 20, grey},
                               work.start, bytes, NULL) == THINPLATE_BUFFERS_OVERLAP);
  buffer_free(work);
}

static void surfaces(void) {
  real means[] = {100, 103, 106, -1, 102, 105, 108};
  const real corner[] = {0, 0}, point[] = {45, 20}, outside[] = {91, 0};
  const TYPED(thinplate_grid) cells = {3, 2, {15, 10}, {30, 20}};
  size_t bytes;
  CHECK(TYPED(thinplate_surface_size)(3, 2, &bytes, NULL) == THINPLATE_OK &&
        bytes <= THINPLATE_SURFACE_BYTES(real, 3, 2));
  buffer storage = buffer_new(bytes);
  TYPED(thinplate_surface_options) options;
  TYPED(thinplate_surface_options_init)(&options, sizeof options);
  options.prefilter = THINPLATE_PREFILTER_SERIES;
  options.order = 1;
  const TYPED(thinplate_surface) * surface;
  TYPED(thinplate_surface_info) info;
  TYPED(thinplate_derivatives) at;
  real integral;
  CHECK(TYPED(thinplate_surface_fit)(&cells, means, 7, 4, &options, storage.start, bytes, &surface,
                                     NULL) == THINPLATE_OK);
  CHECK(TYPED(thinplate_surface_describe)(surface, &info, NULL) == THINPLATE_OK &&
        info.order == 1 && info.residual < 1e-4);
  CHECK(TYPED(thinplate_surface_eval)(surface, point, &at, NULL) == THINPLATE_OK &&
        fabs(at.value - 104) < 1e-4 && fabs(at.gradient[1] - 0.1) < 1e-6);
  CHECK(TYPED(thinplate_surface_integrate)(surface, corner, point, &integral, NULL) ==
            THINPLATE_OK &&
        fabs(integral - 900 * 100.75) < 0.1);
  CHECK(TYPED(thinplate_surface_eval)(surface, outside, &at, NULL) == THINPLATE_OUTSIDE_CELLS);
  CHECK(TYPED(thinplate_surface_fit)(&cells, means, 6, 4, NULL, storage.start, bytes, &surface,
                                     NULL) == THINPLATE_BUFFER_TOO_SMALL);
  means[0] = REAL_MAX;
  CHECK(TYPED(thinplate_surface_fit)(&cells, means, 7, 4, NULL, storage.start, bytes, &surface,
                                     NULL) == THINPLATE_OUT_OF_RANGE);
  CHECK(TYPED(thinplate_surface_eval)(surface, point, &at, NULL) == THINPLATE_INVALID_HANDLE);
  buffer_free(storage);
}

int main(void) {
  before = buffer_new(BYTES);
  after = buffer_new(BYTES);
  for (int at = 0; at < BYTES; at++)
    before.start[at] = (unsigned char)scene(at % ROW / 3, at / ROW, at % 3);
  source = (thinplate_image){before.start, BYTES, WIDTH, HEIGHT, ROW, RGB};
  output = (thinplate_image_mut){after.start, BYTES, WIDTH, HEIGHT, ROW, RGB};
  for (int32_t backend = THINPLATE_BACKEND_SCALAR; backend <= THINPLATE_BACKEND_AVX512; backend++) {
    if (!thinplate_backend_available(backend)) continue;
    warps(backend);
    resizes(backend);
  }
  surfaces();
  buffer_free(before);
  buffer_free(after);
  return summarise();
}
