// Part of thinplate.hpp: fitting and exact evaluation.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef THINPLATE_SPLINE_HPP
#define THINPLATE_SPLINE_HPP

#include "grid.hpp"

namespace thinplate {

// A fitted spline, of float or double. Threads may share it.
template <class Real>
class Spline : public detail::Owner<const THINPLATE_TYPE(spline)> {
 public:
  // One column for each coordinate, and one for each channel.
  using Columns = std::initializer_list<Column<Real>>;
  static_assert(sizeof(Column<Real>) == sizeof(THINPLATE_TYPE(column)),
                "a list of columns is a C array");

  static Result<Spline> fit(std::size_t points, Columns sites, Columns values,
                            const FitOptions<Real>& options = {}) noexcept {
    return fit({points, sites.size(), values.size(), sites.begin(), values.begin(), nullptr},
               options);
  }

  // The full form, which takes weights and any number of channels.
  static Result<Spline> fit(const Samples<Real>& samples,
                            const FitOptions<Real>& options = {}) noexcept {
    Status status;
    Spline spline;
    std::size_t kept = 0, scratch = 0;
    detail::call(status, THINPLATE_FUNCTION(fit_size), samples.points, samples.dims,
                 samples.channels, &kept, &scratch);
    void* storage = spline.reserve(status, kept);
    const auto workspace = detail::allocate(status, scratch);
    detail::call(status, THINPLATE_FUNCTION(spline_fit), &samples, &options, storage, kept,
                 workspace.get(), scratch, &spline.handle_);
    detail::call(status, THINPLATE_FUNCTION(spline_describe), spline.handle_, &spline.info_);
    return detail::finish(status, spline);
  }

  // The spline of a warp that moves what lies at each source to its destination.
  static Result<Spline> fit_landmarks(std::size_t points, Columns source, Columns destination,
                                      const FitOptions<Real>& options = {}) noexcept {
    return fit(points, destination, source, options);
  }

  const THINPLATE_TYPE(spline_info) & info() const noexcept { return info_; }

  // The exact value of a spline of one channel.
  Result<Real> operator()(Real x, Real y) const noexcept {
    Real value = 0;
    const Status status = eval_batch(1, {&x, &y}, &value, 1);
    return detail::finish(status, value);
  }

  // Writes the exact value of each channel at each query to `length` values.
  Status eval_batch(std::size_t count, Columns queries, Real* output, std::size_t length,
                    const thinplate_strides* strides = nullptr) const noexcept {
    Status status;
    if (queries.size() != info_.dims)
      detail::refuse(status, THINPLATE_INVALID_ARGUMENT, "queries", 0);
    detail::call(status, THINPLATE_FUNCTION(spline_eval_batch), this->handle(), count,
                 queries.begin(), output, length, strides);
    return status;
  }

  Result<Plan<Real>> plan(const Grid<Real>& grid, Real tolerance,
                          const PlanOptions& options = {}) const& noexcept {
    Status status;
    Plan<Real> made;
    const std::size_t bytes = THINPLATE_PLAN_BYTES;
    void* storage = made.reserve(status, bytes);
    detail::call(status, THINPLATE_FUNCTION(plan_create), this->handle(), &grid, tolerance,
                 &options, storage, bytes, &made.handle_);
    detail::call(status, THINPLATE_FUNCTION(plan_describe), made.handle_, &made.info_);
    made.height_ = grid.height;
    made.row_size_ = grid.width * info_.channels;
    return detail::finish(status, made);
  }
  void plan(const Grid<Real>&, Real, const PlanOptions& = {}) const&& = delete;

 private:
  Spline() = default;

  THINPLATE_TYPE(spline_info) info_ = {};
};

}  // namespace thinplate

#endif
