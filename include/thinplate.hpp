// thinplate for C++17: owners for the C handles and their buffers. Nothing throws, so it works with
// -fno-exceptions. thinplate.h documents each operation.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
//   auto spline = thinplate::Spline<double>::fit(count, {x, y}, {z});
//   if (!spline) return spline.error().message();
//   auto plan = spline->plan({640, 480, {0, 0}, {1, 1}}, 1e-6);
//   auto rows = plan->rows();
//   for (auto row : *rows) use(row.index, row.values);
#ifndef THINPLATE_HPP
#define THINPLATE_HPP

#include "thinplate/image.hpp"
#include "thinplate/lut.hpp"
#include "thinplate/mapping.hpp"
#include "thinplate/multipole.hpp"
#include "thinplate/spline.hpp"
#include "thinplate/surface.hpp"

#undef THINPLATE_FUNCTION
#undef THINPLATE_TYPE

#endif
