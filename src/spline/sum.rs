//! The direct sum over all sites.
//!
//! Terms are added eight at a time into a double word, so the rounding does not grow with the number
//! of sites. The sum runs in [`Sealed::Wide`](crate::real::Sealed::Wide).

use core::ops::Range;

use super::points::{POINTS, Points, Words};
use super::terms::{Summand, WriteTerms, write_terms};
use super::{Channel, Form, Order, Spline};
use crate::Real;
use crate::math::Twofold;
use crate::math::derivative::Partial;
use crate::memory::slices::{part, part_mut};
use crate::settings::{HAS_VECTORS, SUM_CHANNELS};
use crate::simd::{Arithmetic, Isa, Single, Token, dispatch, lanes, rolled};

/// Terms that are added in the working precision.
pub(super) const BLOCK: usize = 8;

/// Room for one block of a per-site column that must be widened or padded.
type Staging<W> = heapless::Vec<W, { if HAS_VECTORS { BLOCK * POINTS } else { 0 } }>;

/// Takes a channel, the index of a point, and the high and the low words of the sums from that point on.
pub(crate) type TakeSums<'a, W> = &'a mut dyn FnMut(usize, usize, [&[W]; 2]);

impl<T: Real> Spline<'_, T> {
    /// Gives `each` every channel's sums, without offset and gain, at the first `count` points. The lanes
    /// share the sites of a lone point.
    #[inline(always)]
    pub(crate) fn sum_at(
        &self,
        points: &mut Points<T::Wide>,
        count: usize,
        (form, order): (Form, impl Order),
        each: TakeSums<T::Wide>,
    ) {
        self.sum_channels(0..self.channels(), (points, count), (form, order), each);
    }

    /// The same for some of the channels.
    #[inline(never)]
    pub(super) fn sum_channels<O: Order>(
        &self,
        channels: Range<usize>,
        (points, count): (&mut Points<T::Wide>, usize),
        (form, order): (Form, O),
        each: TakeSums<T::Wide>,
    ) {
        let count = if HAS_VECTORS { count.min(POINTS) } else { 1 };
        let (token, kind, partial) = (self.header.token, self.header.kind, order.partial());
        let is_alone = count == 1 && token.bundle() > 1;
        if is_alone {
            points.0.iter_mut().for_each(|words| *words = Words::all(words.high[0], words.low[0]));
        }
        let form = match (form, partial) {
            (Form::Distant, Some(partial)) if !partial.grows(kind) => Form::Twofold,
            (Form::Short(_), _) if is_alone => Form::Plain,
            _ => form,
        };
        let mut summand = Summand { kind, form, partial, points, first: 0, is_alone };
        let bundle = token.bundle() * token.lanes::<T::Wide>();
        while summand.first < count {
            let (mut first, used) = (channels.start, bundle.min(count - summand.first));
            while first < channels.end {
                let group = first..channels.end.min(first + SUM_CHANNELS);
                first = group.end;
                dispatch!(token, isa => {
                    let terms: WriteTerms<_, _> = if const { O::IS_PARTIAL } { write_terms::<_, _, true> } else { write_terms::<_, _, false> };
                    sum_group(isa, self, (&summand, terms), (group, used), each)
                });
            }
            summand.first += bundle;
        }
    }
}

/// Sums channels that share each logarithm, and gives `each` the first `used` points of the bundle.
#[cfg_attr(vectors, inline(never))]
#[cfg_attr(not(vectors), inline(always))]
fn sum_group<I: Isa, T: Real<Wide = W>, W: Real>(
    isa: I,
    spline: &Spline<T>,
    (summand, write_terms): (&Summand<W>, WriteTerms<I, W>),
    (channels, used): (Range<usize>, usize),
    each: TakeSums<W>,
) {
    isa.run(
        #[inline(always)]
        || {
            let (token, count) = (spline.header.token, spline.site_count());
            let step =
                if lanes::<I, W>() > 1 && summand.is_alone { lanes::<I::Bundled, W>() } else { 1 };
            let (mut sums, mut terms) =
                (heapless::Vec::<_, SUM_CHANNELS>::new(), heapless::Vec::<_, BLOCK>::new());
            add_zeros(&mut sums, channels.len());
            add_zeros(&mut terms, count.min(BLOCK));
            let ([x, y, z], mut staging) = (spline.axes(), [const { Staging::new() }; 3]);
            let (mut start, all_weights) = (0, spline.all_weights());
            while start < count {
                let (block, [for_x, for_y, for_z]) =
                    (start..count.min(start + BLOCK * step), &mut staging);
                start = block.end;
                let terms = part_mut(
                    &mut terms,
                    0,
                    if step == 1 {
                        block.len()
                    } else {
                        block.len().div_ceil(lanes::<I::Bundled, W>())
                    },
                );
                let length = terms.len() * step;
                let sites = [
                    widened(token, part(x, block.start, block.len()), length, for_x),
                    widened(token, part(y, block.start, block.len()), length, for_y),
                    if summand.kind.is_planar() {
                        &[]
                    } else {
                        widened(token, part(z, block.start, block.len()), length, for_z)
                    },
                ];
                write_terms(isa, summand, &sites, terms);
                for (sum, channel) in sums.iter_mut().zip(channels.start..) {
                    let weights = part(all_weights, channel * count + block.start, block.len());
                    if step == 1 && summand.form != Form::Twofold {
                        add_usual(isa.bundled(), terms, weights, sum);
                    } else {
                        add_other(
                            isa,
                            (summand, step),
                            terms,
                            widened(token, weights, length, for_x),
                            sum,
                        );
                    }
                }
            }
            let records = part(spline.records(), channels.start, channels.len());
            for ((sum, record), channel) in sums.iter_mut().zip(records).zip(channels.start..) {
                if step > 1 {
                    join_lanes(sum, step.min(count));
                }
                add_affine(isa, summand, record, sum, used);
                each(channel, summand.first, [part(&sum.high, 0, used), part(&sum.low, 0, used)]);
            }
        },
    );
}

#[cfg_attr(vectors, inline(never))]
fn add_zeros<W: Real>(words: &mut heapless::VecView<Words<W>>, count: usize) {
    (0..count).for_each(|_| _ = words.push(Words::all(W::zero(), W::zero())));
}

/// Part of a per-site column in the wide type, with zeros up to a length.
#[inline(always)]
fn widened<'a, T: Real<Wide = W>, W: Real>(
    token: Token,
    column: &'a [T],
    length: usize,
    staging: &'a mut Staging<W>,
) -> &'a [W] {
    #[inline(never)]
    fn stage<T: Real<Wide = W>, W: Real>(
        token: Token,
        column: &[T],
        length: usize,
        staging: &mut Staging<W>,
    ) {
        token.run_plain(
            #[inline(always)]
            || {
                _ = staging.resize(length, W::zero());
                let (copy, padding) = staging.split_at_mut(column.len());
                copy.iter_mut().zip(column).for_each(|(target, value)| *target = value.cast());
                padding.fill(W::zero());
            },
        );
    }
    match T::as_wide(column) {
        Some(column) if !HAS_VECTORS || column.len() == length => column,
        _ => {
            stage(token, column, length, staging);
            staging
        }
    }
}

/// Adds a block of single words, with one weight for each step.
#[inline(always)]
fn add_usual<I: Isa, T: Real<Wide = W>, W: Real>(
    isa: I,
    terms: &[Words<W>],
    weights: &[T],
    sum: &mut Words<W>,
) {
    let mut block = isa.splat(W::zero());
    for (term, weight) in terms.iter().zip(weights) {
        block = isa.load(&term.high).mul_add(isa.splat(weight.cast()), block);
    }
    sum.store(0, sum.load(isa, 0).plus(block));
}

/// Adds any other block, with `step` weights for each step.
#[inline(always)]
fn add_other<I: Isa, W: Real>(
    isa: I,
    (summand, step): (&Summand<W>, usize),
    terms: &[Words<W>],
    weights: &[W],
    sum: &mut Words<W>,
) {
    for part in (0..rolled(lanes::<I::Bundled, W>()).min(POINTS)).step_by(lanes::<I, W>()) {
        let mut block = Twofold::new(isa.splat(W::zero()));
        for (term, weights) in terms.iter().zip(weights.chunks(step)) {
            let weight = if step == 1 { isa.splat(weights[0]) } else { isa.load(&weights[part..]) };
            if step == 1 || summand.form == Form::Twofold {
                block = block.add(term.load(isa, part).times(weight));
            } else {
                block.high = isa.load(&term.high[part..]).mul_add(weight, block.high);
            }
        }
        sum.store(part, sum.load(isa, part).add(block));
    }
}

/// Adds the first lanes of a lone point's sum into the first.
#[inline(never)]
fn join_lanes<W: Real>(sum: &mut Words<W>, lanes: usize) {
    let mut total = Twofold::new(Single(W::zero()));
    for (&high, &low) in sum.high.iter().zip(&sum.low).take(lanes) {
        total = total.add(Twofold { high: Single(high), low: Single(low) });
    }
    sum.store(0, total);
}

/// Halves the sums of twice the kernel at the first `used` points, and adds the affine part.
#[inline(always)]
fn add_affine<I: Isa, T: Real<Wide = W>, W: Real>(
    isa: I,
    summand: &Summand<W>,
    record: &Channel<T>,
    sums: &mut Words<W>,
    used: usize,
) {
    let (constant, slopes) = match summand.partial {
        None => (record.affine[0], &record.affine[1..][..summand.kind.dims()]),
        Some(Partial { first, second: None }) => (record.affine[1 + first], &[][..]),
        Some(_) => (T::zero(), &[][..]),
    };
    for part in (0..used.min(POINTS)).step_by(lanes::<I, W>()) {
        let (Twofold { high, low }, half) = (sums.load(isa, part), isa.splat(W::of(0.5)));
        let mut sum =
            Twofold { high: high * half, low: low * half }.plus(isa.splat(constant.cast()));
        for (coordinates, slope) in summand.points.0.iter().zip(slopes) {
            sum =
                sum.add(coordinates.load(isa, summand.first + part).times(isa.splat(slope.cast())));
        }
        sums.store(part, sum);
    }
}
