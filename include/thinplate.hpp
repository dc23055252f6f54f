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

#include <cstddef>
#include <cstdlib>
#include <initializer_list>
#include <memory>
#include <new>
#include <optional>
#include <utility>

#include "thinplate.h"

namespace thinplate {

// A status and its detail. A failed allocation is THINPLATE_OUT_OF_MEMORY.
struct [[nodiscard]] Status {
  thinplate_status code = THINPLATE_OK;
  thinplate_detail detail = {"", 0, 0, 0, 0, 0, {0, 0}};

  bool ok() const noexcept { return code == THINPLATE_OK; }
  const char* message() const noexcept { return thinplate_status_message(code); }
};

// A value, or the status that says why there is none. Using a value that is not there aborts.
template <class Value>
class [[nodiscard]] Result {
 public:
  Result(Value value) noexcept : value_(std::move(value)) {}
  Result(const Status& error) noexcept : error_(error) {}

  explicit operator bool() const noexcept { return value_.has_value(); }
  const Status& error() const noexcept { return error_; }

  Value& operator*() & noexcept { return require(), *value_; }
  const Value& operator*() const& noexcept { return require(), *value_; }
  // By value, so that `for (auto row : *plan.rows())` keeps the rows alive.
  Value operator*() && noexcept { return require(), std::move(*value_); }
  Value* operator->() noexcept { return &**this; }
  const Value* operator->() const noexcept { return &**this; }

 private:
  void require() const noexcept {
    if (!value_) std::abort();
  }

  std::optional<Value> value_;
  Status error_;
};

namespace detail {

// The C names of one precision.
template <class Real>
struct C;

#define THINPLATE_BIND(Real, suffix)                                                \
  template <>                                                                       \
  struct C<Real> {                                                                  \
    using Column = thinplate_column_##suffix;                                       \
    using Samples = thinplate_samples_##suffix;                                     \
    using FitOptions = thinplate_fit_options_##suffix;                              \
    using Spline = thinplate_spline_##suffix;                                       \
    using SplineInfo = thinplate_spline_info_##suffix;                              \
    using Grid = thinplate_grid_##suffix;                                           \
    using Plan = thinplate_plan_##suffix;                                           \
    using PlanInfo = thinplate_plan_info_##suffix;                                  \
    using Cursor = thinplate_cursor_##suffix;                                       \
    static constexpr auto fit_options_init = thinplate_fit_options_init_##suffix;   \
    static constexpr auto fit_size = thinplate_fit_size_##suffix;                   \
    static constexpr auto spline_fit = thinplate_spline_fit_##suffix;               \
    static constexpr auto spline_describe = thinplate_spline_describe_##suffix;     \
    static constexpr auto spline_eval_batch = thinplate_spline_eval_batch_##suffix; \
    static constexpr auto plan_create = thinplate_plan_create_##suffix;             \
    static constexpr auto plan_describe = thinplate_plan_describe_##suffix;         \
    static constexpr auto cursor_start = thinplate_cursor_start_##suffix;           \
    static constexpr auto cursor_next = thinplate_cursor_next_##suffix;             \
  }
THINPLATE_BIND(float, f32);
THINPLATE_BIND(double, f64);
#undef THINPLATE_BIND

// Calls a C function whose last parameter is the detail, unless an earlier step has failed.
template <class Function, class... Arguments>
void call(Status& status, Function function, Arguments... arguments) noexcept {
  if (status.ok()) status.code = function(arguments..., &status.detail);
}

inline void refuse(Status& status, thinplate_status code, const char* input,
                   std::size_t needed) noexcept {
  if (status.ok()) status = {code, {input, 0, 0, needed, 0, 0, {0, 0}}};
}

// Allocates, unless an earlier step has failed.
template <class Item = unsigned char>
std::unique_ptr<Item[]> allocate(Status& status, std::size_t count) noexcept {
  std::unique_ptr<Item[]> items(status.ok() ? new (std::nothrow) Item[count] : nullptr);
  if (!items) refuse(status, THINPLATE_OUT_OF_MEMORY, "", count * sizeof(Item));
  return items;
}

}  // namespace detail

// One number for each point. A plain pointer converts to a column of stride 1.
template <class Real>
struct Column : detail::C<Real>::Column {
  Column(const Real* first, std::size_t step = 1) noexcept : detail::C<Real>::Column{first, step} {}
};

template <class Real>
struct FitOptions : detail::C<Real>::FitOptions {
  FitOptions() noexcept { detail::C<Real>::fit_options_init(this, sizeof *this); }
};

struct PlanOptions : thinplate_plan_options {
  PlanOptions() noexcept { thinplate_plan_options_init(this, sizeof *this); }
};

template <class Real>
using Samples = typename detail::C<Real>::Samples;
template <class Real>
using Grid = typename detail::C<Real>::Grid;

template <class Real>
class Plan;
template <class Real>
class Spline;

// A row of a grid, with each point's channels adjacent. It lasts until the next row is made.
template <class Real>
struct Row {
  std::size_t index;
  const Real* values;
  std::size_t size;

  const Real* begin() const noexcept { return values; }
  const Real* end() const noexcept { return values + size; }
  Real operator[](std::size_t at) const noexcept { return values[at]; }
};

// One pass over a band of rows, for a range-for. Its plan must outlive it.
template <class Real>
class Rows {
 public:
  struct End {};

  class Iterator {
   public:
    Row<Real> operator*() const noexcept {
      return {rows_->next_ - 1, rows_->values_.get(), rows_->size_};
    }
    Iterator& operator++() noexcept { return rows_ = rows_->advance(), *this; }
    bool operator!=(End) const noexcept { return rows_ != nullptr; }
    bool operator==(End) const noexcept { return rows_ == nullptr; }

   private:
    friend Rows;
    explicit Iterator(Rows* rows) noexcept : rows_(rows) {}
    Rows* rows_;
  };

  // Makes the next row, so a loop that was left early goes on where it stopped.
  Iterator begin() noexcept { return Iterator(advance()); }
  End end() const noexcept { return {}; }

 private:
  friend Plan<Real>;
  Rows() = default;

  // The row's buffer is the right size, so only a plan or spline that is gone can make this fail.
  Rows* advance() noexcept {
    std::size_t made = 0;
    if (detail::C<Real>::cursor_next(cursor_, 1, values_.get(), size_, nullptr, &made, nullptr) !=
        THINPLATE_OK)
      std::abort();
    next_ += made;
    return made ? this : nullptr;
  }

  std::unique_ptr<unsigned char[]> workspace_;
  std::unique_ptr<Real[]> values_;
  typename detail::C<Real>::Cursor* cursor_ = nullptr;
  std::size_t next_ = 0, size_ = 0;
};

// A spline prepared for one grid and one tolerance. Threads may share it. Its spline must outlive
// it, and either may be moved meanwhile.
template <class Real>
class Plan {
  using C = detail::C<Real>;

 public:
  const typename C::PlanInfo& info() const noexcept { return info_; }
  const typename C::Plan* handle() const noexcept { return storage_ ? plan_ : nullptr; }

  Result<Rows<Real>> rows() const& noexcept { return rows(0, height_); }
  Result<Rows<Real>> rows(std::size_t first, std::size_t count) const& noexcept {
    Status status;
    Rows<Real> band;
    band.workspace_ = start(status, first, count, band.cursor_);
    band.values_ = detail::allocate<Real>(status, row_size_);
    band.next_ = first;
    band.size_ = row_size_;
    if (!status.ok()) return status;
    return band;
  }
  void rows() const&& = delete;
  void rows(std::size_t, std::size_t) const&& = delete;

  // Writes the whole grid to `length` values.
  Status fill(Real* output, std::size_t length,
              const thinplate_strides* strides = nullptr) const noexcept {
    Status status;
    typename C::Cursor* cursor = nullptr;
    const auto workspace = start(status, 0, height_, cursor);
    detail::call(status, C::cursor_next, cursor, height_, output, length, strides, nullptr);
    return status;
  }

 private:
  friend Spline<Real>;
  Plan() = default;

  std::unique_ptr<unsigned char[]> start(Status& status, std::size_t first, std::size_t count,
                                         typename C::Cursor*& cursor) const noexcept {
    auto workspace = detail::allocate(status, info_.workspace_bytes);
    detail::call(status, C::cursor_start, handle(), first, count, workspace.get(),
                 info_.workspace_bytes, &cursor);
    return workspace;
  }

  std::unique_ptr<unsigned char[]> storage_;
  const typename C::Plan* plan_ = nullptr;
  typename C::PlanInfo info_ = {};
  std::size_t height_ = 0, row_size_ = 0;
};

// A fitted spline, of float or double. Threads may share it.
template <class Real>
class Spline {
  using C = detail::C<Real>;

 public:
  // One column for each coordinate, and one for each channel.
  using Columns = std::initializer_list<Column<Real>>;
  static_assert(sizeof(Column<Real>) == sizeof(typename C::Column),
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
    detail::call(status, C::fit_size, samples.points, samples.dims, samples.channels, &kept,
                 &scratch);
    spline.storage_ = detail::allocate(status, kept);
    const auto workspace = detail::allocate(status, scratch);
    detail::call(status, C::spline_fit, &samples, &options, spline.storage_.get(), kept,
                 workspace.get(), scratch, &spline.spline_);
    detail::call(status, C::spline_describe, spline.spline_, &spline.info_);
    if (!status.ok()) return status;
    return spline;
  }

  const typename C::SplineInfo& info() const noexcept { return info_; }
  const typename C::Spline* handle() const noexcept { return storage_ ? spline_ : nullptr; }

  // The exact value of a spline of one channel.
  Result<Real> operator()(Real x, Real y) const noexcept {
    Real value = 0;
    const Status status = eval_batch(1, {&x, &y}, &value, 1);
    if (!status.ok()) return status;
    return value;
  }

  // Writes the exact value of each channel at each query to `length` values.
  Status eval_batch(std::size_t count, Columns queries, Real* output, std::size_t length,
                    const thinplate_strides* strides = nullptr) const noexcept {
    Status status;
    if (queries.size() != info_.dims)
      detail::refuse(status, THINPLATE_INVALID_ARGUMENT, "queries", 0);
    detail::call(status, C::spline_eval_batch, handle(), count, queries.begin(), output, length,
                 strides);
    return status;
  }

  Result<Plan<Real>> plan(const Grid<Real>& grid, Real tolerance,
                          const PlanOptions& options = {}) const& noexcept {
    Status status;
    Plan<Real> made;
    const std::size_t bytes = THINPLATE_PLAN_BYTES;
    made.storage_ = detail::allocate(status, bytes);
    detail::call(status, C::plan_create, handle(), &grid, tolerance, &options, made.storage_.get(),
                 bytes, &made.plan_);
    detail::call(status, C::plan_describe, made.plan_, &made.info_);
    made.height_ = grid.height;
    made.row_size_ = grid.width * info_.channels;
    if (!status.ok()) return status;
    return made;
  }
  void plan(const Grid<Real>&, Real, const PlanOptions& = {}) const&& = delete;

 private:
  Spline() = default;

  std::unique_ptr<unsigned char[]> storage_;
  const typename C::Spline* spline_ = nullptr;
  typename C::SplineInfo info_ = {};
};

}  // namespace thinplate

#endif
