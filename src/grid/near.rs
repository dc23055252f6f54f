//! The near terms of a row: each site's weight times the level's patches, where they reach.

use super::patch::Patch;
use crate::simd::{Arithmetic, Bundle, Isa, Vector, lanes};
use crate::{Real, Spline};

/// A row of a level, in the spline's own coordinates.
pub(super) struct Row<W> {
    pub y: W,
    pub first_x: W,
    pub step: W,
    pub columns: u32,
    /// From a channel to the next in the buffer.
    pub stride: usize,
}

/// The parts of a row that have near terms: one bit for each 2^`shift` columns. On a wide grid most
/// have none, and skipping them keeps the buffer out of the cache.
#[derive(Clone, Copy)]
pub(super) struct Marks {
    bits: usize,
    shift: u32,
}

impl Marks {
    fn none(length: usize) -> Self {
        let shift = (usize::BITS - length.leading_zeros()).saturating_sub(usize::BITS.ilog2());
        Self { bits: 0, shift: shift.max(4) }
    }

    #[inline(always)]
    fn mark(&mut self, first: usize, last: usize) {
        let (first, last) = ((first >> self.shift) as u32, (last >> self.shift) as u32);
        self.bits |= 2_usize.wrapping_shl(last).wrapping_sub(1_usize.wrapping_shl(first));
    }

    pub fn mark_all(&mut self) {
        self.bits = usize::MAX;
    }
}

/// Adds the terms of every site that reaches a row to `near`.
pub(super) fn add_terms<I: Isa<Wide<T> = W>, T: Real, W: Real>(
    isa: I,
    spline: &Spline<T>,
    row: &Row<W>,
    patches: &[Patch<T>; 2],
    near: &mut [T],
) -> Marks {
    let (mut marks, y) = (Marks::none(row.stride), spline.sites()[1]);
    let mut first = 0;
    for patch in patches.iter().filter(|patch| patch.radius > T::zero()) {
        // The second patch is the narrower, so its sites come no earlier.
        let radius: W = patch.radius.cast();
        first += y[first..].partition_point(|site| site.cast::<W>() <= row.y - radius);
        if y.get(first).is_none_or(|site| site.cast::<W>() >= row.y + radius) {
            break;
        }
        let pass = Pass { spline, row, patch, first };
        match (lanes::<I, T>(), patch.logarithm == T::zero()) {
            (1, true) => pass.run::<I, 1, false>(isa, &mut marks, near),
            (1, false) => pass.run::<I, 1, true>(isa, &mut marks, near),
            (_, true) => pass.run::<I, 4, false>(isa, &mut marks, near),
            (_, false) => pass.run::<I, 4, true>(isa, &mut marks, near),
        }
    }
    marks
}

/// One patch along one row, for the sites from `first` on.
struct Pass<'a, T, W> {
    spline: &'a Spline<'a, T>,
    row: &'a Row<W>,
    patch: &'a Patch<T>,
    first: usize,
}

impl<T: Real, W: Real> Pass<'_, T, W> {
    /// Queues the vectors on each site's chord, and evaluates them `COUNT` at a time.
    #[inline(never)]
    fn run<I: Isa, const COUNT: usize, const LOGARITHM: bool>(&self, isa: I, marks: &mut Marks, near: &mut [T]) {
        isa.run(
            #[inline(always)]
            || {
                let Row { y: row_y, first_x, step, columns, .. } = *self.row;
                let (lanes, [x, y]) = (lanes::<I, T>(), self.spline.sites());
                let radius: W = self.patch.radius.cast();
                let (inverse_radius, inverse_step) = (radius.recip(), step.recip());
                let (pitch, reach) = (step * inverse_radius, radius * inverse_step.abs());
                let (pitches, counting) = (isa.splat::<T>(pitch.cast()), isa.gather(T::of_count));
                // Writing the same number of slots for every site, and keeping those that its chord
                // needs, costs less than a branch that cannot be predicted.
                let burst = ((reach + reach).int() as usize / lanes + 2).min(BURST);
                let mut queue = Queue { values: [pitches; QUEUE], places: [[0; 2]; QUEUE] };
                let (mut marked, mut length) = (*marks, 0);

                for (site, (site_x, site_y)) in (self.first..).zip(x[self.first..].iter().zip(&y[self.first..])) {
                    let dy = (site_y.cast::<W>() - row_y) * inverse_radius;
                    if dy >= W::one() {
                        break;
                    }
                    // Two tangents of the square root bound the half chord closely enough.
                    let room = W::one() - dy * dy;
                    let (steep, flat) = (W::of(0.25) + room, W::of(0.44) + W::of(0.5682) * room);
                    let half_chord = reach * if steep < flat { steep } else { flat };
                    let centre = (site_x.cast::<W>() - first_x) * inverse_step;
                    let start = (centre - half_chord + W::one()).int().max(0);
                    let last = (centre + half_chord).int().min(columns as i32 - 1);
                    if start > last {
                        continue;
                    }

                    let mut column = start as usize & !(lanes - 1);
                    let offset = pitches.like(((W::of_int(column as i32) - centre) * pitch).cast());
                    let (height, mut counts) = (pitches.like((dy * dy).cast()), counting);
                    let mut left = (last as usize - column) / lanes + 1;
                    marked.mark(column, last as usize);
                    while left > 0 {
                        if length > QUEUE - BURST {
                            self.flush::<I, COUNT, LOGARITHM>(isa, &mut queue, core::mem::take(&mut length), near);
                        }
                        let slots = queue.values[length..length + burst].iter_mut().zip(&mut queue.places[length..]);
                        for (value, place) in slots {
                            let dx = counts.mul_add(pitches, offset);
                            *value = dx.mul_add(dx, height);
                            *place = [site as u32, column as u32];
                            counts = counts + counts.like(T::of_count(lanes));
                            column += lanes;
                        }
                        length += left.min(burst);
                        left -= left.min(burst);
                    }
                }
                self.flush::<I, COUNT, LOGARITHM>(isa, &mut queue, length, near);
                *marks = marked;
            },
        );
    }

    #[inline(never)]
    fn flush<I: Isa, const COUNT: usize, const LOGARITHM: bool>(&self, isa: I, queue: &mut Queue<I::Vector<T>>, length: usize, near: &mut [T]) {
        isa.run(
            #[inline(always)]
            || {
                let (lanes, stride) = (lanes::<I, T>(), self.row.stride);
                for values in queue.values[..length.next_multiple_of(COUNT)].as_chunks_mut::<COUNT>().0 {
                    let squares = Bundle(*values);
                    *values = self.patch.at::<_, LOGARITHM>(squares.min(squares.constant(1.0))).0;
                }
                for channel in 0..self.spline.channels() {
                    let (weights, near) = (self.spline.weights(channel), &mut near[channel * stride..][..stride]);
                    for (value, &[site, column]) in queue.values[..length].iter().zip(&queue.places) {
                        let target = &mut near[column as usize..column as usize + lanes];
                        value.mul_add(isa.splat(weights[site as usize]), isa.load(target)).store(target);
                    }
                }
            },
        );
    }
}

const QUEUE: usize = 48;
/// The most slots that a site fills at once.
const BURST: usize = 12;

struct Queue<V> {
    /// r²/radius², which is then replaced by the patch's value.
    values: [V; QUEUE],
    /// The site and the first column of each.
    places: [[u32; 2]; QUEUE],
}

/// Adds `gain` times the marked parts of one channel's `near` to `target`, and zeroes them.
pub(super) fn move_terms<I: Isa, T: Real>(
    isa: I,
    marks: Marks,
    near: &mut [T],
    gain: T,
    target: &mut [T],
) {
    if marks.bits == 0 {
        return;
    }
    isa.run(
        #[inline(always)]
        || {
            let (lanes, mut bits) = (lanes::<I, T>(), marks.bits);
            let whole = target.len() / lanes * lanes;
            while bits != 0 {
                let first = bits.trailing_zeros();
                let end = first + (bits >> first).trailing_ones();
                bits &= bits.wrapping_add(1 << first);
                let span = whole.min((first as usize) << marks.shift)
                    ..whole.min((end as usize) << marks.shift);
                let pairs = target[span.clone()]
                    .chunks_exact_mut(lanes)
                    .zip(near[span].chunks_exact_mut(lanes));
                for (target, near) in pairs {
                    isa.load(near).mul_add(isa.splat(gain), isa.load(target)).store(target);
                    isa.splat(T::zero()).store(near);
                }
            }
            crate::linalg::add_scaled(&mut target[whole..], gain, &near[whole..]);
            for rest in near[whole..].chunks_exact_mut(lanes) {
                isa.splat(T::zero()).store(rest);
            }
        },
    );
}
