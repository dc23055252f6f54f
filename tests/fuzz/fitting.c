/* Steps that make a spline. */
#include "session.h"

static TYPE(column) * scattered(size_t count, size_t dims, double origin, double extent) {
  TYPE(column) *columns = (void *)(reals_new(4 * dims + 4) + 1);
  real *numbers = reals_new(count * dims);
  /* A coarse lattice gives repeated and collinear points. */
  const double lattice = pick(4) ? 1024 : 2;
  input_reseed();
  for (size_t i = 0; i < count * dims; i++)
    numbers[i] = (real)fmin(origin + extent * round(noise() * lattice) / lattice, REAL_MAX);
  /* As sites these are close pairs, and as values they have heavy tails: both give extreme weights. */
  const size_t kind = pick(8);
  for (size_t i = dims; kind < 2 && i < count * dims; i++) {
    const double uneven = pow(noise(), 4) + 1e-6;
    if (kind == 0 && i / dims % 2)
      numbers[i] = (real)fmin(numbers[i - dims] + 1e-2 * extent * uneven, REAL_MAX);
    else if (kind == 1)
      numbers[i] = (real)fmin(origin + 1e-4 * extent / uneven, REAL_MAX);
  }
  if (count > 0) {
    size_t at = pick(count * dims);
    numbers[at] = spoiled(numbers[at] + (pick(2) ? 0 : extent * magnitude()));
  }
  for (size_t axis = 0; axis < dims; axis++) columns[axis] = (TYPE(column)){numbers + axis, dims};
  return columns;
}

const TYPE(column) * columns_new(const session *s, size_t count, size_t dims) {
  return scattered(count, dims, s->origin, s->extent * magnitude());
}

/* Valgrind cannot run all of the AVX2 code; see tests/c/fixture.h. */
static int32_t backend_new(void) {
#ifdef UNWRITTEN
  return pick(2) ? THINPLATE_BACKEND_SCALAR : THINPLATE_BACKEND_SSE2;
#else
  return choice(6);
#endif
}

static bool goes_on(const TYPE(progress) * progress, void *context) {
  (void)context;
  return progress->iterations < 30;
}

static bool refit(session *s, const TYPE(samples) * samples, const TYPE(fit_options) * options) {
  size_t kept, scratch, length = samples->points * samples->channels;
  TYPE(fitter) * fitter;
  if (!CALL(fitter_size, samples->points, samples->dims, samples->channels, &kept, &scratch) ||
      !CALL(fitter_create, samples, options, BYTES(scratch), &fitter))
    return false;
  CALL(fitter_leave_one_out, fitter, samples->values, reals_new(length), shortened(length), NULL);
  return CALL(fitter_fit, fitter, samples->values, s->storage, s->storage_bytes, &s->spline);
}

/* Without smoothing, a fit that succeeds passes through its points. */
static void check_residual(const session *s, const TYPE(samples) * samples) {
  const size_t channels = samples->channels, length = samples->points * channels;
  real *found = reals_new(length), bound;
  size_t bytes;
  if (!CALL(batch_size, s->spline, samples->points, &bytes) ||
      !CALL(spline_eval_batch_within, s->spline, samples->points, samples->sites, REAL_MAX, found,
            length, NULL, &bound, bytes_new(bytes), bytes))
    return;
  for (size_t i = 0; i < length; i++)
    REQUIRE(fabsl((long double)found[i] - samples->values->data[i]) <=
            16.0L * s->info.error_estimate + 2.0L * bound + 4 / REAL_MAX);
}

void step_fit(session *s) {
  const size_t points = pick(4) ? pick(24) : pick(200), dims = pick(4) ? 2 : 3,
               channels = pick(2) ? dims : 1 + pick(5);
  const double extent = magnitude(), origin = pick(4) ? 0 : extent * magnitude(),
               height = pick(2) ? extent : magnitude();
  const TYPE(samples)
      samples = {points,
                 dims,
                 channels,
                 scattered(points, dims, origin, extent),
                 scattered(points, channels, pick(4) ? 0 : magnitude(), rarely() ? 0 : height),
                 pick(4) ? NULL : scattered(points, 1, magnitude(), 1)};
  TYPE(fit_options) options;
  TYPED(thinplate_fit_options_init)(&options, sizeof options);
  options.smoothing = spoiled(pick(2) ? 0 : 0.01 * magnitude());
  options.tolerance = spoiled(pick(4) ? 0 : 0.01 * height * magnitude());
  for (size_t axis = 0; axis < dims; axis++) options.factors[axis] = spoiled(magnitude());
  options.scaling = choice(3), options.kernel = choice(2), options.backend = backend_new();

  size_t kept, scratch;
  const size_t way = pick(5);
  if (!(way == 0 ? CALL(fit_iterative_size, points, dims, channels, &kept, &scratch)
                 : CALL(fit_size, points, dims, channels, &kept, &scratch)))
    return;
  if (kept > s->storage_bytes || pick(2)) s->storage = bytes_new(s->storage_bytes = kept);
  TYPE(cross_validation) chosen;
  if (way == 1 && CALL(smoothing_choose, &samples, &options, &chosen, BYTES(scratch))) {
    REQUIRE(chosen.smoothing >= 0 && chosen.score >= 0 &&
            chosen.degrees_of_freedom <= points + 0.5);
    options.smoothing = chosen.smoothing;
  }
  if (!(way == 0   ? CALL(spline_fit_iterative, &samples, &options, goes_on, NULL, s->storage,
                          s->storage_bytes, BYTES(scratch), &s->spline)
        : way == 2 ? refit(s, &samples, &options)
                   : CALL(spline_fit, &samples, &options, s->storage, s->storage_bytes,
                          BYTES(scratch), &s->spline)))
    return;
  REQUIRE(CALL(spline_describe, s->spline, &s->info) && s->info.residual <= s->info.error_estimate);
  s->origin = origin, s->extent = extent, s->height = height, s->is_forged = false;
  if (options.smoothing == 0 && !samples.weights) check_residual(s, &samples);
}

void step_store(session *s) {
  const size_t bytes = s->info.model_bytes, length = s->info.coefficients_length;
  size_t kept, scratch;
  TYPE(coefficients) coefficients;
  if (!s->spline) return;
  if (pick(2)) {
    void *model = reals_new(bytes / sizeof(real));
    thinplate_model_info info;
    REQUIRE(CALL(spline_save, s->spline, model, bytes) &&
            WORKS(thinplate_model_describe, model, bytes, &info));
    REQUIRE(pick(2) ? CALL(spline_load, model, bytes, bytes_new(info.storage_bytes),
                           info.storage_bytes, &s->spline)
                    : CALL(spline_load_in_place, model, bytes, bytes_new(THINPLATE_IN_PLACE_BYTES),
                           THINPLATE_IN_PLACE_BYTES, &s->spline));
  } else if (pick(2)) {
    real *numbers = reals_new(length);
    if (!CALL(spline_export_coefficients, s->spline, numbers, shortened(length), &coefficients))
      return;
    const size_t at = pick(length);
    numbers[at] = spoiled(numbers[at]);
    REQUIRE(CALL(import_size, coefficients.points, coefficients.dims, coefficients.channels, &kept,
                 &scratch));
    CALL(spline_import_coefficients, &coefficients, BYTES(kept), BYTES(scratch), &s->spline);
  } else {
    kept = (size_t)THINPLATE_SPLINE_BYTES(double, s->info.sites, s->info.dims, s->info.channels);
    const thinplate_spline_f32 *narrow;
    const thinplate_spline_f64 *wide;
#ifdef SINGLE
    if (WORKS(thinplate_spline_convert_to_f64, s->spline, BYTES(kept), &wide) &&
        WORKS(thinplate_spline_convert_to_f32, wide, NULL, BYTES(kept), &narrow))
      s->spline = narrow;
#else
    if (WORKS(thinplate_spline_convert_to_f32, s->spline, NULL, BYTES(kept), &narrow) &&
        WORKS(thinplate_spline_convert_to_f64, narrow, BYTES(kept), &wide))
      s->spline = wide;
#endif
  }
  kept = (size_t)THINPLATE_SPLINE_BYTES(real, s->info.sites, s->info.dims, s->info.channels);
  CALL(spline_copy, s->spline, backend_new(), BYTES(kept), &s->spline);
  REQUIRE(CALL(spline_describe, s->spline, &s->info));
}
