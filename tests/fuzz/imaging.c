/* Steps on images and surfaces. */
#include "session.h"

size_t side(void) { return pick(4) ? pick(40) : pick(4) ? 1 : pick(256); }

static unsigned char *samples_new(size_t bytes) {
  unsigned char *data = bytes_new(bytes);
  input_reseed();
  for (size_t i = 0; i < bytes; i++) data[i] = (unsigned char)(128 + 127 * noise());
  return data;
}

/* A buffer ends with its last sample. */
static thinplate_plane plane_new(size_t width, size_t height, size_t step, size_t pixel) {
  const size_t stride = shortened(width * step + pick(2) * pick(9));
  const size_t bytes =
      shortened(height * width > 0 ? (height - 1) * stride + (width - 1) * step + pixel : 0);
  return (thinplate_plane){samples_new(bytes), bytes, stride, step};
}

thinplate_image_mut image_new(size_t width, size_t height, thinplate_format format) {
  const int32_t sample = format.sample;
  const bool is_420 = sample >= THINPLATE_SAMPLE_NV12 && sample <= THINPLATE_SAMPLE_I420;
  const size_t columns = (width + 1) / 2, rows = is_420 ? (height + 1) / 2 : height;
  if (sample >= THINPLATE_SAMPLE_NV12 && pick(2)) {
    thinplate_plane *planes = (thinplate_plane *)reals_new(3 * sizeof *planes / sizeof(real));
    for (int at = 0; at < 3; at++)
      planes[at] = plane_new(at ? columns : width, at ? rows : height, 1 + pick(5), 1);
    format.sample |= THINPLATE_SAMPLE_PLANES;
    return (thinplate_image_mut){planes, 0, width, height, 0, format};
  }
  if (is_420) {
    const size_t bytes = shortened(width * height + 2 * columns * rows);
    return (thinplate_image_mut){samples_new(bytes), bytes, width, height, width, format};
  }
  const size_t pixel = sample >= THINPLATE_SAMPLE_RGB565
                           ? 2
                           : (size_t)(format.channels & 7) << (sample & 3);
  const thinplate_plane only = plane_new(width, height, pixel, pixel);
  return (thinplate_image_mut){only.data, only.bytes, width, height, only.stride, format};
}

thinplate_image reading(thinplate_image_mut image) {
  return (thinplate_image){image.data,   image.bytes,  image.width,
                           image.height, image.stride, image.format};
}

static void warp(const session *s, const thinplate_frames *frames, const thinplate_image *source,
                 const thinplate_image_mut *output) {
  thinplate_warp_options options;
  thinplate_warp_options_init(&options, sizeof options);
  options.filter = choice(3), options.border = choice(3), options.siting = choice(3),
  options.workspace_limit = pick(2) * 300 * pick(256);
  options.fill[pick(4)] = (float)fmin(spoiled((double)pick(256)), FLT_MAX);
  const real tolerance = spoiled(0.05 * magnitude());
  size_t bytes, count = pick(9), made;
  const TYPE(column) *ends = columns_new(s, count, 4);
  const TYPE(morph)
      morph = {*source, *source, {count, {ends[0], ends[1]}, {ends[2], ends[3]}}, NULL};
  if (pick(4) == 0 && CALL(morph_size, count, output->width, &bytes))
    CALL(morph_render, &morph, spoiled((double)pick(5) / 4), tolerance, &options, output, NULL,
         BYTES(bytes));
  if (pick(4) == 0 && CALL(warp_size, output->width, &bytes))
    CALL(warp_image, s->spline, source, tolerance, &options, output, BYTES(bytes));

  const TYPE(warp) * plan;
  TYPE(plan_info) info;
  if (!CALL(warp_create, s->spline, frames, tolerance, &options, BYTES(THINPLATE_WARP_BYTES),
            &plan))
    return;
  REQUIRE(CALL(warp_describe, plan, &info));
  bytes = info.workspace_bytes, count = output->width * output->height;
  CALL(warp_apply, plan, source, output, BYTES(bytes));
  CALL(warp_maps, plan, (float *)reals_new(count), (float *)reals_new(count), shortened(count),
       NULL, NULL, BYTES(bytes));
  CALL(warp_mesh, plan, &(thinplate_mesh){{pick(20), pick(20)}, (uint32_t)pick(34)},
       (int32_t *)reals_new(2 * count), count, NULL, BYTES(bytes));
  TYPE(warp_cursor) * cursor;
  if (!CALL(warp_schedule, plan, NULL, 0, &count, BYTES(bytes)) ||
      !CALL(warp_cursor_start, plan, 0, output->height, BYTES(bytes), &cursor))
    return;
  const thinplate_image ring = reading(image_new(source->width, shortened(count), source->format));
  for (size_t arrived = 0; arrived <= source->height; arrived += 1 + rarely())
    CALL(warp_cursor_next_rows_from_ring, cursor, &ring, arrived, output, &made);
}

static void resize(const thinplate_frames *frames, const thinplate_image *source,
                   const thinplate_image_mut *output) {
  thinplate_resize_options options;
  thinplate_resize_options_init(&options, sizeof options);
  options.linear_light = choice(2), options.backend = choice(6), options.siting = choice(3);
  size_t bytes, count;
  thinplate_resizer *resizer;
  if (!WORKS(thinplate_resize_size, frames, &source->format, &options, &bytes)) return;
  WORKS(thinplate_resize_image, source, &options, output, BYTES(bytes));
  if (!WORKS(thinplate_resizer_create, frames, &source->format, &options, BYTES(bytes), &resizer))
    return;
  for (size_t calls = pick(40); calls > 0; calls--) {
    if (rarely()) WORKS(thinplate_resizer_restart, resizer);
    REQUIRE(pick(2)
                ? !WORKS(thinplate_resizer_push, resizer, source, &count) || count <= source->height
                : !WORKS(thinplate_resizer_pull, resizer, output, &count) ||
                      count <= output->height);
  }
}

static void surface(const session *s) {
  const TYPE(grid) cells = {
      pick(12), pick(12), {spoiled(s->origin), 0}, {spoiled(s->extent), spoiled(-magnitude())}};
  const size_t count = cells.width * cells.height;
  TYPE(surface_options) options;
  TYPED(thinplate_surface_options_init)(&options, sizeof options);
  options.prefilter = choice(3), options.edge = choice(2),
  options.order = rarely() ? SIZE_MAX : pick(20), options.tolerance = spoiled(1e-3 * magnitude());
  size_t bytes;
  const TYPE(surface) * made;
  if (!CALL(surface_size, cells.width, cells.height, &bytes) ||
      !CALL(surface_fit, &cells, columns_new(s, count, 1)->data, shortened(count), cells.width,
            &options, BYTES(bytes), &made))
    return;
  const real point[] = {spoiled(cells.origin[0] + cells.step[0] * noise() * 6),
                        spoiled(cells.step[1] * noise() * 6)};
  TYPE(derivatives) found;
  real integral;
  REQUIRE(!CALL(surface_eval, made, point, &found) ||
          (isfinite(found.value) && isfinite(found.hessian[1])));
  REQUIRE(!CALL(surface_integrate, made, point, cells.origin, &integral) || isfinite(integral));
}

void step_image(session *s) {
  const size_t way = pick(3);
  if (way == 2) {
    surface(s);
    return;
  }
  thinplate_format format = {choice(3), 1 + choice(4), choice(3)};
  if (pick(2)) format = (thinplate_format){THINPLATE_SAMPLE_RGB565 + choice(7), 3, 0};
  const thinplate_frames frames = {side(), side(), side(), side()};
  const thinplate_image source =
      reading(image_new(frames.source_width, frames.source_height, format));
  const thinplate_image_mut output = image_new(frames.output_width, frames.output_height, format);
  if (way == 0) {
    warp(s, &frames, &source, &output);
  } else {
    resize(&frames, &source, &output);
  }
}
