/* Steps on lookup tables. */
#include "session.h"

static int32_t within(const thinplate_lut_info *info, int axis) {
  const int64_t low = info->rectangle[axis], high = info->rectangle[2 + axis];
  return (int32_t)(low + (high - low) * (int64_t)pick(256) / 255 + (rarely() ? choice(2) : 0));
}

/* If there is a spline, the queries are compared with it. */
static void query(const session *s, const thinplate_lut *lut, const thinplate_lut_info *info) {
  const size_t channels = info->channels;
  const int32_t fixed[] = {within(info, 0), within(info, 1)}, outside = choice(2);
  const real point[] = {spoiled(ldexp(fixed[0], -info->point_bits)),
                        spoiled(ldexp(fixed[1], -info->point_bits))};
  real *found = reals_new(channels), *exact = reals_new(channels);
  works(thinplate_lut_query_fixed(lut, fixed[0], fixed[1], outside, (int32_t *)reals_new(channels),
                                  shortened(channels)));
  if (!works(
          TYPED(thinplate_lut_query)(lut, point[0], point[1], outside, found, shortened(channels))))
    return;
  if (!s || s->is_forged || outside != THINPLATE_OUTSIDE_REFUSE ||
      !CALL(spline_eval, s->spline, point, exact, channels))
    return;
  for (size_t channel = 0; channel < channels; channel++)
    REQUIRE(fabs((double)found[channel] - exact[channel]) <= 1.01 * info->error_bound);
}

static void warp(const thinplate_lut *lut) {
  const size_t kind = pick(4);
  const thinplate_lut_sampler *samplers[] = {
      thinplate_lut_sampler_grey8(), thinplate_lut_sampler_rgb8(), thinplate_lut_sampler_rgb565(),
      thinplate_lut_sampler_yuv()};
  const int32_t samples[] = {THINPLATE_SAMPLE_U8, THINPLATE_SAMPLE_U8,
                             THINPLATE_SAMPLE_RGB565 + choice(2),
                             THINPLATE_SAMPLE_NV12 + choice(5)};
  const thinplate_format format = {samples[kind], kind ? 3 : 1, THINPLATE_ALPHA_NONE};
  const thinplate_frames frames = {side(), side(), side(), side()};
  thinplate_warp_options options;
  thinplate_warp_options_init(&options, sizeof options);
  options.filter = choice(3), options.border = choice(3), options.siting = 1 + choice(2);
  thinplate_lut_warp *made;
  size_t rows, written;
  if (!works(thinplate_lut_warp_create(lut, samplers[rarely() ? pick(4) : kind], &frames, &options,
                                       BYTES(THINPLATE_LUT_WARP_BYTES), &made)))
    return;
  REQUIRE(works(thinplate_lut_warp_ring_rows(made, &rows)));
  if (pick(2)) works(thinplate_lut_warp_start(made, pick(9), pick(40)));
  const thinplate_image ring = reading(
      image_new(frames.source_width, pick(2) ? frames.source_height : shortened(rows), format));
  const thinplate_image_mut output = image_new(frames.output_width, 1 + pick(40), format);
  for (size_t arrived = 0; arrived <= frames.source_height; arrived += 1 + rarely())
    REQUIRE(!works(thinplate_lut_warp_next_rows(made, &ring, arrived, &output, &written)) ||
            written <= output.height);
}

void table_use(const session *s, const void *table, size_t bytes) {
  const thinplate_lut *lut;
  thinplate_lut_info info;
  if (!works(thinplate_lut_open(table, bytes, BYTES(THINPLATE_LUT_HANDLE_BYTES), &lut))) return;
  REQUIRE(works(thinplate_lut_describe(lut, &info)) && info.table_bytes <= bytes);
  for (size_t steps = 1 + pick(8); steps > 0; steps--) pick(3) ? query(s, lut, &info) : warp(lut);
}

/* A table that nearly fits takes long to size, so the tolerances are loose. */
void step_table(session *s) {
  const real rectangle[] = {spoiled(s->origin - s->extent * (double)pick(2)),
                            spoiled(s->origin - s->extent * (double)pick(2)),
                            spoiled(s->origin + s->extent * magnitude()),
                            spoiled(s->origin + s->extent)};
  thinplate_lut_options options;
  thinplate_lut_options_init(&options, sizeof options);
  for (int axis = 0; axis < 2; axis++)
    options.cell[axis] = (float)ldexp(
        1, (int)fmax(-160, fmin(logb((double)rectangle[2 + axis] - rectangle[axis]), 120) -
                               (double)pick(5)));
  options.sets_bits = choice(2), options.point_bits = (int16_t)choice(24),
  options.value_bits = (int16_t)choice(24);
  const size_t bytes = 64 * pick(256);
  void *table = bytes_new(bytes);
  if (CALL(lut_make, s->spline, rectangle, pick(2) ? 0 : spoiled(s->height * magnitude()), &options,
           table, bytes, NULL))
    table_use(s, table, bytes);
}
