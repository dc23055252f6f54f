// The interface of Wild Magic 4's 2-D thin-plate spline, over thinplate's C functions.
// It needs C++17.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef WM4INTPTHINPLATESPLINE2_H
#define WM4INTPTHINPLATESPLINE2_H

#include <cstddef>
#include <limits>
#include <memory>
#include <new>
#include <optional>

#include "thinplate.hpp"

namespace Wm4 {

// As in Wild Magic, each axis is mapped to [0, 1], and `smooth` is added to the diagonal of the
// matrix of r^2 ln r^2 there. The arithmetic is in double whatever Real is. Nothing throws.
template <class Real>
class IntpThinPlateSpline2 {
  // Keeps an argument out of template deduction, so that 0.1 may smooth arrays of float.
  template <class Type>
  struct Plain {
    typedef Type type;
  };

 public:
  // Fits f[i] at (x[i], y[i]). If `owner` is set, the three arrays came from new[] and the spline
  // frees them when it is destroyed. Either way it does not read them again.
  IntpThinPlateSpline2(int quantity, const Real* x, const Real* y, const Real* f,
                       typename Plain<Real>::type smooth = 0, bool owner = false)
      : x_(owner ? x : nullptr), y_(owner ? y : nullptr), f_(owner ? f : nullptr) {
    if (quantity > 0 && x && y && f) Fit(static_cast<std::size_t>(quantity), x, y, f, smooth);
  }

  // Whether the fit succeeded.
  bool IsInitialized() const { return spline_.has_value(); }

  // The value at a point, or the largest Real if the fit failed or there is no finite value.
  Real operator()(Real x, Real y) const {
    const Real largest = (std::numeric_limits<Real>::max)();
    if (!spline_) return largest;
    const auto value = (*spline_)(static_cast<double>(x), static_cast<double>(y));
    const double limit = static_cast<double>(largest);
    return value && -limit <= *value && *value <= limit ? static_cast<Real>(*value) : largest;
  }

 private:
  void Fit(std::size_t points, const Real* x, const Real* y, const Real* f, Real smooth) {
    if (points > THINPLATE_MAX_POINTS) return;
    std::unique_ptr<double[]> rows(new (std::nothrow) double[3 * points]);
    if (!rows) return;
    for (std::size_t i = 0; i < points; i++) {
      rows[3 * i] = static_cast<double>(x[i]);
      rows[3 * i + 1] = static_cast<double>(y[i]);
      rows[3 * i + 2] = static_cast<double>(f[i]);
    }
    thinplate::FitOptions<double> options;
    options.scaling = THINPLATE_SCALING_UNIT_BOX;
    options.smoothing = static_cast<double>(smooth) / 2;  // r^2 ln r^2 is twice thinplate's kernel
    auto fitted = thinplate::Spline<double>::fit(points, {{&rows[0], 3}, {&rows[1], 3}},
                                                 {{&rows[2], 3}}, options);
    if (fitted) spline_ = std::move(*fitted);
  }

  std::unique_ptr<const Real[]> x_, y_, f_;
  std::optional<thinplate::Spline<double>> spline_;
};

typedef IntpThinPlateSpline2<float> IntpThinPlateSpline2f;
typedef IntpThinPlateSpline2<double> IntpThinPlateSpline2d;

}  // namespace Wm4

#endif
