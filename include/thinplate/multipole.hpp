// Part of thinplate.hpp: evaluation of large splines.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef THINPLATE_MULTIPOLE_HPP
#define THINPLATE_MULTIPOLE_HPP

#include "spline.hpp"

namespace thinplate {

// A 2-D spline prepared for evaluation anywhere, to a tolerance. Threads may share it, and it does
// not need the spline.
template <class Real>
class Multipole : public detail::Owner<const THINPLATE_TYPE(multipole)> {
 public:
  static Result<Multipole> create(const Spline<Real>& spline, Real tolerance) noexcept {
    return make(THINPLATE_FUNCTION(multipole_create), spline, tolerance);
  }
  static Result<Multipole> create_gradient(const Spline<Real>& spline, Real tolerance) noexcept {
    return make(THINPLATE_FUNCTION(multipole_create_gradient), spline, tolerance);
  }

  const THINPLATE_TYPE(multipole_info) & info() const noexcept { return info_; }

  // Gives the bound on the results' error.
  Result<Real> eval_batch(std::size_t count, Columns<Real> queries, Real* output,
                          std::size_t length,
                          const thinplate_strides* strides = nullptr) const noexcept {
    Status status = detail::require_columns(queries.size(), 2, "queries");
    Real bound = 0;
    const std::size_t run = count < kLongestRun ? count : kLongestRun;
    const detail::Workspace workspace(status, 8 * run + 128);
    detail::call(status, THINPLATE_FUNCTION(multipole_eval_batch), this->handle(), count,
                 queries.begin(), output, length, strides, &bound, workspace.data(),
                 workspace.bytes);
    return detail::finish(status, bound);
  }

  // The multipole must outlive the plan.
  Result<Plan<Real>> plan(const Grid<Real>& grid) const& noexcept {
    return Plan<Real>::make(THINPLATE_FUNCTION(plan_create_from_multipole), this->handle(), grid,
                            info_.channels);
  }
  void plan(const Grid<Real>&) const&& = delete;

 private:
  // Queries are sorted by place in runs of at most this many.
  static constexpr std::size_t kLongestRun = std::size_t{1} << 24;

  Multipole() = default;

  template <class Function>
  static Result<Multipole> make(Function create, const Spline<Real>& spline,
                                Real tolerance) noexcept {
    Status status;
    Multipole multipole;
    std::size_t bytes = 0;
    detail::call(status, THINPLATE_FUNCTION(multipole_size), spline.info().sites,
                 spline.info().channels, &bytes);
    void* storage = multipole.reserve(status, bytes);
    detail::call(status, create, spline.handle(), tolerance, storage, bytes, &multipole.handle_);
    detail::call(status, THINPLATE_FUNCTION(multipole_describe), multipole.handle_,
                 &multipole.info_);
    return detail::finish(status, multipole);
  }

  THINPLATE_TYPE(multipole_info) info_ = {};
};

}  // namespace thinplate

#endif
