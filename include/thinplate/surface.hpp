// Part of thinplate.hpp: the surface over cell means.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef THINPLATE_SURFACE_HPP
#define THINPLATE_SURFACE_HPP

#include "core.hpp"

namespace thinplate {

template <class Real>
struct SurfaceOptions : THINPLATE_TYPE(surface_options) {
  SurfaceOptions() noexcept { THINPLATE_FUNCTION(surface_options_init)(this, sizeof *this); }
};

// Threads may share it.
template <class Real>
class Surface : public detail::Owner<const THINPLATE_TYPE(surface)> {
 public:
  static Result<Surface> fit(const Grid<Real>& cells, const Real* means, std::size_t length,
                             std::size_t stride,
                             const SurfaceOptions<Real>& options = {}) noexcept {
    Status status;
    Surface surface;
    std::size_t bytes = 0;
    detail::call(status, THINPLATE_FUNCTION(surface_size), cells.width, cells.height, &bytes);
    void* storage = surface.reserve(status, bytes);
    detail::call(status, THINPLATE_FUNCTION(surface_fit), &cells, means, length, stride, &options,
                 storage, bytes, &surface.handle_);
    detail::call(status, THINPLATE_FUNCTION(surface_describe), surface.handle_, &surface.info_);
    return detail::finish(status, surface);
  }

  const THINPLATE_TYPE(surface_info) & info() const noexcept { return info_; }

  Result<THINPLATE_TYPE(derivatives)> operator()(Real x, Real y) const noexcept {
    const Real point[] = {x, y};
    return detail::ask<THINPLATE_TYPE(derivatives)>(THINPLATE_FUNCTION(surface_eval),
                                                    this->handle(), point);
  }

  Result<Real> integrate(const Real (&corner)[2], const Real (&opposite)[2]) const noexcept {
    return detail::ask<Real>(THINPLATE_FUNCTION(surface_integrate), this->handle(), corner,
                             opposite);
  }

 private:
  Surface() = default;

  THINPLATE_TYPE(surface_info) info_ = {};
};

}  // namespace thinplate

#endif
