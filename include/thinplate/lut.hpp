// Part of thinplate.hpp: lookup tables, and warps from them.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef THINPLATE_LUT_HPP
#define THINPLATE_LUT_HPP

#include "image.hpp"

namespace thinplate {

struct LutOptions : thinplate_lut_options {
  LutOptions() noexcept { thinplate_lut_options_init(this, sizeof *this); }
};

// A view of a stored table, whose bytes must outlive it. It uses no heap, so it holds its own
// handle and stays where it is declared. Threads may share it.
class Lut {
 public:
  Lut() = default;
  Lut(const Lut&) = delete;
  Lut& operator=(const Lut&) = delete;

  Status open(const void* table, std::size_t bytes) noexcept {
    const thinplate_status code =
        thinplate_lut_open(table, bytes, storage_, sizeof storage_, &handle_);
    return {code == THINPLATE_OK ? thinplate_lut_describe(handle_, &info_) : code};
  }

  // Makes a table in a buffer and opens it. The rectangle is the least x and y, then the greatest.
  template <class Real>
  Status make(const Spline<Real>& spline, const Real (&rectangle)[4], Real tolerance, void* table,
              std::size_t bytes, const LutOptions& options = {}) noexcept {
    const Status status = detail::run(THINPLATE_FUNCTION(lut_make), spline.handle(), rectangle,
                                      tolerance, &options, table, bytes, nullptr);
    return status.ok() ? open(table, bytes) : status;
  }

  const thinplate_lut* handle() const noexcept { return handle_; }
  const thinplate_lut_info& info() const noexcept { return info_; }

  // `Number` is float or double, or std::int32_t for fixed point.
  template <class Number>
  Status query(Number x, Number y, Number* values, std::size_t length,
               int outside = THINPLATE_OUTSIDE_REFUSE) const noexcept {
    if constexpr (std::is_same_v<Number, std::int32_t>) {
      return {thinplate_lut_query_fixed(handle_, x, y, outside, values, length)};
    } else {
      using Real = Number;
      return {THINPLATE_FUNCTION(lut_query)(handle_, x, y, outside, values, length)};
    }
  }

 private:
  unsigned char storage_[THINPLATE_LUT_HANDLE_BYTES];
  const thinplate_lut* handle_ = nullptr;
  thinplate_lut_info info_ = {};
};

// A warp from a table, which must outlive it. It too uses no heap and stays where it is declared.
class LutWarp {
 public:
  LutWarp() = default;
  LutWarp(const LutWarp&) = delete;
  LutWarp& operator=(const LutWarp&) = delete;

  // Starts on all rows. `sampler` comes from thinplate_lut_sampler_grey8() or one of its kind.
  Status create(const Lut& lut, const thinplate_lut_sampler* sampler, const Frames& frames,
                const WarpOptions& options = {}) noexcept {
    return {thinplate_lut_warp_create(lut.handle(), sampler, &frames, &options, storage_,
                                      sizeof storage_, &handle_)};
  }

  thinplate_lut_warp* handle() const noexcept { return handle_; }

  Result<std::size_t> ring_rows() const noexcept {
    std::size_t rows = 0;
    return detail::finish({thinplate_lut_warp_ring_rows(handle_, &rows)}, rows);
  }
  Status start(std::size_t first, std::size_t count) noexcept {
    return {thinplate_lut_warp_start(handle_, first, count)};
  }
  // Gives how many rows it wrote. A whole frame is a ring in which all rows have arrived.
  Result<std::size_t> next_rows(const Image& ring, std::size_t arrived,
                                const ImageMut& output) noexcept {
    std::size_t rows = 0;
    const Status status = {thinplate_lut_warp_next_rows(handle_, &ring, arrived, &output, &rows)};
    return detail::finish(status, rows);
  }

 private:
  unsigned char storage_[THINPLATE_LUT_WARP_BYTES];
  thinplate_lut_warp* handle_ = nullptr;
};

}  // namespace thinplate

#endif
