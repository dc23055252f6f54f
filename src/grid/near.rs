//! The near terms of a row: around each site, the difference between two levels' kernels.
//!
//! With radii b ≤ a, u = r²/a² and β = b²/a², the narrower kernel less the wider is ½a² times
//! u·ln max(u, β) + β·P_b(max(0, 1 − u/β)) − P_a(1 − u) for u ≤ 1, which is zero at u = 1.
//!
//! A site covers only a few vectors of a row. They are queued, and the arithmetic then runs over
//! the queue, so that its long dependency chains overlap.

use super::ladder::Softened;
use crate::math::log::ln;
use crate::simd::{Isa, Vector, lanes};
use crate::{Real, Spline};

const QUEUE: usize = 32;
/// Vectors that go through the arithmetic together.
const TOGETHER: usize = 4;

/// A row of a level, in the spline's own coordinates.
pub(super) struct Row<W> {
    pub y: W,
    pub first_x: W,
    pub step: W,
    pub columns: u32,
    /// From a channel to the next in the buffer.
    pub stride: usize,
}

/// The difference of two kernels, as a function of u.
struct Difference<'a, T> {
    wide: &'a [T],
    narrow: &'a [T],
    ratio: T,
    inverse_ratio: T,
    factor: T,
}

struct Queue<V> {
    /// u, which is then replaced by the difference.
    values: [V; QUEUE],
    /// The site and the first column of each.
    places: [(u32, u32); QUEUE],
    length: usize,
}

/// Adds to `near` what turns a row with kernel `from` into one with kernel `to`. `None` is the
/// true kernel.
pub(super) fn add_terms<I: Isa<Wide<T> = W>, T: Real, W: Real>(
    isa: I,
    spline: &Spline<T>,
    row: &Row<W>,
    [from, to]: [Option<Softened<T, W>>; 2],
    near: &mut [T],
) {
    let (wide, narrow, half) = match (from, to) {
        (None, None) => return,
        (Some(from), Some(to)) if to.radius > from.radius => (to, Some(from), W::of(-0.5)),
        (None, Some(to)) => (to, None, W::of(-0.5)),
        (Some(from), to) => (from, to, W::of(0.5)),
    };
    let (radius, [x, y]) = (wide.radius, spline.sites());
    let first = y.partition_point(|site| site.cast::<W>() <= row.y - radius);
    if y.get(first).is_none_or(|site| site.cast::<W>() >= row.y + radius) {
        return;
    }
    let inverse_radius = radius.recip();
    let ratio: T =
        narrow.map_or(W::zero(), |narrow| (narrow.radius * inverse_radius).powi(2)).cast();
    let difference = Difference {
        wide: wide.rule.softening(),
        narrow: narrow.map_or(&[], |narrow| narrow.rule.softening()),
        ratio,
        inverse_ratio: ratio.max(T::min_positive_value()).recip(),
        factor: (half * radius * radius).cast(),
    };

    isa.run(
        #[inline(always)]
        || {
            let lanes = lanes::<I, T>();
            let (inverse_step, pitch) = (row.step.recip(), row.step * inverse_radius);
            let (reach, last_column) = (radius * inverse_step.abs(), row.columns as i32 - 1);
            let (one, stride) = (isa.splat(T::one()), isa.splat(T::of_count(lanes)));
            let (counting, pitches) = (isa.gather(T::of_count), isa.splat(pitch.cast()));
            let mut queue = Queue { values: [one; QUEUE], places: [(0, 0); QUEUE], length: 0 };

            for (site, (x, y)) in x.iter().zip(y).enumerate().skip(first) {
                let dy = (y.cast::<W>() - row.y) * inverse_radius;
                if dy >= W::one() {
                    break;
                }
                // Two tangents of the square root bound the half chord closely enough.
                let room = W::one() - dy * dy;
                let (steep, flat) = (W::of(0.25) + room, W::of(0.44) + W::of(0.5682) * room);
                let half_chord = reach * if steep < flat { steep } else { flat };
                let centre = (x.cast::<W>() - row.first_x) * inverse_step;
                let start = (centre - half_chord + W::one()).int().max(0);
                let last = (centre + half_chord).int().min(last_column);
                if start > last {
                    continue;
                }

                let start = start as u32 & !(lanes as u32 - 1);
                let offset = isa.splat(((W::of_int(start as i32) - centre) * pitch).cast());
                let (height, mut counts) = (isa.splat((dy * dy).cast()), counting);
                for column in (start..last as u32 + 1).step_by(lanes) {
                    if queue.length >= QUEUE {
                        flush(isa, spline, &difference, &mut queue, row.stride, near);
                    }
                    let (dx, slot) = (counts.mul_add(pitches, offset), queue.length % QUEUE);
                    queue.values[slot] = dx.mul_add(dx, height).min(one);
                    queue.places[slot] = (site as u32, column);
                    queue.length = slot + 1;
                    counts = counts + stride;
                }
            }
            flush(isa, spline, &difference, &mut queue, row.stride, near);
        },
    );
}

#[inline(never)]
fn flush<I: Isa, T: Real>(
    isa: I,
    spline: &Spline<T>,
    difference: &Difference<T>,
    queue: &mut Queue<I::Vector<T>>,
    stride: usize,
    near: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            let length = core::mem::take(&mut queue.length).min(QUEUE);
            if lanes::<I, T>() == 1 {
                for value in &mut queue.values[..length] {
                    [*value] = difference.at([*value]);
                }
            } else {
                let used = length.next_multiple_of(TOGETHER);
                queue.values[length..used].fill(isa.splat(T::one()));
                for values in queue.values[..used].as_chunks_mut::<TOGETHER>().0 {
                    *values = difference.at(*values);
                }
            }
            for channel in 0..spline.channels() {
                let (weights, near) =
                    (spline.weights(channel), &mut near[channel * stride..][..stride]);
                for (value, &(site, column)) in queue.values[..length].iter().zip(&queue.places) {
                    let target = &mut near[column as usize..column as usize + lanes::<I, T>()];
                    value
                        .mul_add(isa.splat(weights[site as usize]), isa.load(target))
                        .store(target);
                }
            }
        },
    );
}

impl<T: Real> Difference<'_, T> {
    #[inline(always)]
    fn at<V: Vector<Element = T>, const COUNT: usize>(&self, u: [V; COUNT]) -> [V; COUNT] {
        let (zero, one, ratio) = (u[0].constant(0.0), u[0].constant(1.0), u[0].like(self.ratio));
        let (mut result, mut depth) = (u, u);
        for index in 0..COUNT {
            result[index] = u[index] * ln(u[index].max(ratio));
            depth[index] = u[index].mul_add(zero.like(-self.inverse_ratio), one).max(zero);
        }
        let narrow = polynomial(self.narrow, depth);
        for index in 0..COUNT {
            result[index] = narrow[index].mul_add(ratio, result[index]);
            depth[index] = one - u[index];
        }
        let wide = polynomial(self.wide, depth);
        for index in 0..COUNT {
            result[index] = (result[index] - wide[index]) * zero.like(self.factor);
        }
        result
    }
}

/// Σ terms[k]·vᵏ⁺¹.
#[inline(always)]
fn polynomial<V: Vector, const COUNT: usize>(terms: &[V::Element], v: [V; COUNT]) -> [V; COUNT] {
    let Some((&highest, lower)) = terms.split_last() else { return [v[0].constant(0.0); COUNT] };
    let mut sums = [v[0].like(highest); COUNT];
    for &term in lower.iter().rev() {
        for index in 0..COUNT {
            sums[index] = sums[index].mul_add(v[index], v[0].like(term));
        }
    }
    for index in 0..COUNT {
        sums[index] = sums[index] * v[index];
    }
    sums
}
