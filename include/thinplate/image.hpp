// Part of thinplate.hpp: warps, morphs and resizing.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef THINPLATE_IMAGE_HPP
#define THINPLATE_IMAGE_HPP

#include "spline.hpp"

namespace thinplate {

using Format = thinplate_format;
using Image = thinplate_image;
using ImageMut = thinplate_image_mut;
using Frames = thinplate_frames;

namespace detail {

template <class Sample>
constexpr Format format_of(int channels, int alpha) noexcept {
  constexpr bool is_u8 = std::is_same_v<Sample, std::uint8_t>,
                 is_u16 = std::is_same_v<Sample, std::uint16_t>;
  static_assert(is_u8 || is_u16 || std::is_same_v<Sample, float>, "uint8_t, uint16_t or float");
  return {is_u8    ? THINPLATE_SAMPLE_U8
          : is_u16 ? THINPLATE_SAMPLE_U16
                   : THINPLATE_SAMPLE_F32,
          channels, alpha};
}

}  // namespace detail

// An image in `length` samples, with no gaps between its rows.
template <class Sample>
Image image(const Sample* samples, std::size_t length, std::size_t width, std::size_t height,
            int channels, int alpha = THINPLATE_ALPHA_NONE) noexcept {
  const std::size_t stride = width * static_cast<std::size_t>(channels) * sizeof(Sample);
  return {samples, length * sizeof(Sample),
          width,   height,
          stride,  detail::format_of<Sample>(channels, alpha)};
}

template <class Sample>
ImageMut image_mut(Sample* samples, std::size_t length, std::size_t width, std::size_t height,
                   int channels, int alpha = THINPLATE_ALPHA_NONE) noexcept {
  const Image view = image(samples, length, width, height, channels, alpha);
  return {samples, view.bytes, width, height, view.stride, view.format};
}

// A camera's frame in `bytes` bytes. `sample` is THINPLATE_SAMPLE_RGB565 or one of those after it.
// A stride of 0 means that there are no gaps between the rows.
inline Image frame(const void* data, std::size_t bytes, std::size_t width, std::size_t height,
                   int sample, std::size_t stride = 0) noexcept {
  const bool is_420 = sample >= THINPLATE_SAMPLE_NV12 && sample <= THINPLATE_SAMPLE_I420;
  const std::size_t row = is_420 ? width : 2 * width;
  return {data, bytes, width, height, stride ? stride : row, {sample, 3, THINPLATE_ALPHA_NONE}};
}

inline ImageMut frame_mut(void* data, std::size_t bytes, std::size_t width, std::size_t height,
                          int sample, std::size_t stride = 0) noexcept {
  const Image view = frame(data, bytes, width, height, sample, stride);
  return {data, bytes, width, height, view.stride, view.format};
}

// A YUV frame whose planes are apart. The array must outlive the image.
inline Image frame(const thinplate_plane (&planes)[3], std::size_t width, std::size_t height,
                   int sample) noexcept {
  return frame(planes, sizeof planes, width, height, sample | THINPLATE_SAMPLE_PLANES);
}

inline ImageMut frame_mut(thinplate_plane (&planes)[3], std::size_t width, std::size_t height,
                          int sample) noexcept {
  return frame_mut(planes, sizeof planes, width, height, sample | THINPLATE_SAMPLE_PLANES);
}

struct WarpOptions : thinplate_warp_options {
  WarpOptions() noexcept { thinplate_warp_options_init(this, sizeof *this); }
};

struct ResizeOptions : thinplate_resize_options {
  ResizeOptions() noexcept { thinplate_resize_options_init(this, sizeof *this); }
};

template <class Real>
class Warp;

// One pass over a band of a warp's rows. The calls give how many rows they wrote. Its warp must
// outlive it.
template <class Real>
class WarpCursor : public detail::Owner<THINPLATE_TYPE(warp_cursor)> {
 public:
  Result<thinplate_rows> source_rows() noexcept {
    return detail::ask<thinplate_rows>(THINPLATE_FUNCTION(warp_cursor_source_rows), this->handle());
  }
  Result<std::size_t> next_rows(const Image& source, const ImageMut& output) noexcept {
    return detail::ask<std::size_t>(THINPLATE_FUNCTION(warp_cursor_next_rows), this->handle(),
                                    &source, &output);
  }
  Result<std::size_t> next_rows_from_ring(const Image& ring, std::size_t arrived,
                                          const ImageMut& output) noexcept {
    return detail::ask<std::size_t>(THINPLATE_FUNCTION(warp_cursor_next_rows_from_ring),
                                    this->handle(), &ring, arrived, &output);
  }

 private:
  friend Warp<Real>;
  WarpCursor() = default;
};

// A spline prepared for warping images of one size. Threads may share it. Its spline must outlive
// it.
template <class Real>
class Warp : public detail::Owner<const THINPLATE_TYPE(warp)> {
 public:
  static Result<Warp> create(const Spline<Real>& spline, const Frames& frames, Real tolerance,
                             const WarpOptions& options = {}) noexcept {
    Status status;
    Warp warp;
    const std::size_t bytes = THINPLATE_WARP_BYTES;
    void* storage = warp.reserve(status, bytes);
    detail::call(status, THINPLATE_FUNCTION(warp_create), spline.handle(), &frames, tolerance,
                 &options, storage, bytes, &warp.handle_);
    detail::call(status, THINPLATE_FUNCTION(warp_describe), warp.handle_, &warp.info_);
    return detail::finish(status, warp);
  }
  static void create(const Spline<Real>&&, const Frames&, Real, const WarpOptions& = {}) = delete;

  const THINPLATE_TYPE(plan_info) & info() const noexcept { return info_; }

  Status apply(const Image& source, const ImageMut& output) const noexcept {
    return run(THINPLATE_FUNCTION(warp_apply), &source, &output);
  }

  Result<WarpCursor<Real>> cursor(std::size_t first, std::size_t count) const& noexcept {
    Status status;
    WarpCursor<Real> band;
    void* workspace = band.reserve(status, info_.workspace_bytes);
    detail::call(status, THINPLATE_FUNCTION(warp_cursor_start), this->handle(), first, count,
                 workspace, info_.workspace_bytes, &band.handle_);
    return detail::finish(status, band);
  }
  void cursor(std::size_t, std::size_t) const&& = delete;

  // The rows that a ring needs.
  Result<std::size_t> schedule(thinplate_rows* rows = nullptr,
                               std::size_t count = 0) const noexcept {
    std::size_t ring_rows = 0;
    return detail::finish(run(THINPLATE_FUNCTION(warp_schedule), rows, count, &ring_rows),
                          ring_rows);
  }

  // These two give their error bound.
  Result<Real> maps(float* map_x, float* map_y, std::size_t length,
                    const thinplate_strides* strides = nullptr) const noexcept {
    Real bound = 0;
    return detail::finish(run(THINPLATE_FUNCTION(warp_maps), map_x, map_y, length, strides, &bound),
                          bound);
  }
  Result<Real> mesh(const thinplate_mesh& layout, std::int32_t* nodes,
                    std::size_t node_count) const noexcept {
    Real bound = 0;
    return detail::finish(run(THINPLATE_FUNCTION(warp_mesh), &layout, nodes, node_count, &bound),
                          bound);
  }

 private:
  Warp() = default;

  template <class Function, class... Arguments>
  Status run(Function function, Arguments... arguments) const noexcept {
    Status status;
    const detail::Workspace workspace(status, info_.workspace_bytes);
    detail::call(status, function, this->handle(), arguments..., workspace.data(), workspace.bytes);
    return status;
  }

  THINPLATE_TYPE(plan_info) info_ = {};
};

template <class Real>
using Morph = THINPLATE_TYPE(morph);

// Writes a morph, and gives its error bound. Name the precision: `morph<double>(...)`.
template <class Real>
Result<Real> morph(const Morph<Real>& images, Real blend, Real tolerance, const ImageMut& output,
                   const WarpOptions& options = {}) noexcept {
  Status status;
  std::size_t bytes = 0;
  Real bound = 0;
  detail::call(status, THINPLATE_FUNCTION(morph_size), images.landmarks.points, output.width,
               &bytes);
  const detail::Workspace workspace(status, bytes);
  detail::call(status, THINPLATE_FUNCTION(morph_render), &images, blend, tolerance, &options,
               &output, &bound, workspace.data(), bytes);
  return detail::finish(status, bound);
}

// One resize of rows as they come. The calls give how many rows they took or wrote.
class Resizer : public detail::Owner<thinplate_resizer> {
 public:
  static Result<Resizer> create(const Frames& frames, const Format& format,
                                const ResizeOptions& options = {}) noexcept {
    Status status;
    Resizer resizer;
    std::size_t bytes = 0;
    detail::call(status, thinplate_resize_size, &frames, &format, &options, &bytes);
    void* workspace = resizer.reserve(status, bytes);
    detail::call(status, thinplate_resizer_create, &frames, &format, &options, workspace, bytes,
                 &resizer.handle_);
    return detail::finish(status, resizer);
  }

  Result<std::size_t> push(const Image& rows) noexcept {
    return detail::ask<std::size_t>(thinplate_resizer_push, handle(), &rows);
  }
  Result<std::size_t> pull(const ImageMut& rows) noexcept {
    return detail::ask<std::size_t>(thinplate_resizer_pull, handle(), &rows);
  }
  Status restart() noexcept { return detail::run(thinplate_resizer_restart, handle()); }

 private:
  Resizer() = default;
};

inline Status resize(const Image& source, const ImageMut& output,
                     const ResizeOptions& options = {}) noexcept {
  Status status;
  const Frames frames = {source.width, source.height, output.width, output.height};
  std::size_t bytes = 0;
  detail::call(status, thinplate_resize_size, &frames, &source.format, &options, &bytes);
  const detail::Workspace workspace(status, bytes);
  detail::call(status, thinplate_resize_image, &source, &options, &output, workspace.data(), bytes);
  return status;
}

}  // namespace thinplate

#endif
