//! The direct sum over all sites, and the bound on its rounding.
//!
//! Terms are added eight at a time into a double word, so the bound does not grow with the number
//! of sites. The sum runs in [`Isa::Wide`].

use super::{DIMS, Spline, squared_length};
use crate::math::Twofold;
use crate::math::kernel::{self, Distant, Place, envelope};
use crate::real::Sealed;
use crate::simd::{Arithmetic, Isa, Single, Vector, WideVector, wide_lanes};
use crate::{Real, Table};

/// Channels that share each logarithm. Firmware has little stack for their sums.
const GROUP: usize = if cfg!(target_os = "none") { 4 } else { 16 };
/// Terms that are added in the working precision.
const BLOCK: usize = 8;

/// How the kernel is evaluated; see [`kernel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Default)]
pub(crate) enum Form {
    /// Only in `f64`, and with the same x in every vector of the bundle.
    Short,
    #[default]
    Plain,
    Twofold,
    Distant,
}

/// Bounds the rounding of a sum in `W` whose weights' magnitudes add up to `weight_sum`, at a point
/// no further than √`squared_distance` from any site.
pub(crate) fn rounding<W: Real>(form: Form, sites: usize, weight_sum: W, squared_distance: W) -> W {
    let kernel = match form {
        Form::Short => W::of(kernel::SHORT_ERROR),
        Form::Twofold => W::of(kernel::TWOFOLD_ROUNDING),
        Form::Plain | Form::Distant => W::of(kernel::PLAIN_ROUNDING),
    };
    // The low words are added plainly, which is an error of second order.
    let sites = W::of_count(sites + BLOCK);
    let units = kernel + sites * sites * W::UNIT;
    W::of(0.5) * units * W::UNIT * weight_sum * envelope(squared_distance)
}

/// Where exact evaluation uses each [`Form`], as squared distances.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Zones<T> {
    /// From the middle of the sites: the plain form is good enough up to here.
    plain: T,
    /// From the origin: the distant form applies from here.
    distant: T,
}

impl<T: Real> Zones<T> {
    pub fn new<I: Isa>(_: I, spline: &Spline<T>) -> Self {
        let frame = &spline.header.frame;
        let records = spline.records().iter().filter(|record| record.range > T::zero());
        let weight = records.fold(T::zero(), |most, r| most.larger(r.weight_sum / r.range));
        let allowed = <I::Wide<T>>::EVAL_TOLERANCE.cast::<T>();
        let good_enough = |radii: T| {
            let squared = frame.radius_squared() * (radii + T::one()) * (radii + T::one());
            let sites = spline.site_count();
            rounding::<I::Wide<T>>(Form::Plain, sites, weight.cast(), squared.cast()).cast::<T>()
                <= allowed
        };
        let radii = [32, 8, 4, 2, 1].into_iter().map(T::of_int).find(|&radii| good_enough(radii));
        Self {
            plain: radii.map_or(-T::one(), |radii| frame.radius_squared() * radii * radii),
            distant: squared_length([frame.reach(0), frame.reach(1)])
                * T::of(kernel::DISTANT * kernel::DISTANT),
        }
    }
}

impl<T: Real> Spline<'_, T> {
    /// The form for exact evaluation at a point in the spline's own coordinates.
    #[inline(always)]
    pub(super) fn form_at(&self, point: [T; DIMS]) -> Form {
        let (frame, zones) = (&self.header.frame, &self.header.zones);
        if squared_length(point) >= zones.distant {
            Form::Distant
        } else if squared_length([point[0] - frame.middle(0), point[1] - frame.middle(1)])
            <= zones.plain
        {
            Form::Plain
        } else {
            Form::Twofold
        }
    }
}

/// Evaluates a spline, without offset and gain, a group of channels at a time.
pub(crate) struct Summer<'a, I: Isa, T: Real> {
    isa: I,
    spline: &'a Spline<'a, T>,
    sums: [Twofold<WideVector<I, T>>; GROUP],
}

impl<'a, I: Isa, T: Real> Summer<'a, I, T> {
    #[inline(always)]
    pub fn new(isa: I, spline: &'a Spline<'a, T>) -> Self {
        Self { isa, spline, sums: [Twofold::new(isa.bundled().splat(Sealed::of(0.0))); GROUP] }
    }

    /// The place of row `row_of(lane)` of a table in each lane.
    #[inline(always)]
    pub fn place_of(
        &self,
        points: &Table<T>,
        row_of: impl Fn(usize) -> usize,
    ) -> Place<WideVector<I, T>> {
        let frame = &self.spline.header.frame;
        [
            frame.map(0, self.isa.bundled().gather(|lane| points.get(row_of(lane), 0).cast())),
            frame.map(1, self.isa.bundled().gather(|lane| points.get(row_of(lane), 1).cast())),
        ]
    }

    /// Gives `each` every channel's sum at a different place in each lane.
    #[inline(always)]
    pub fn at_lanes(
        &mut self,
        place: &Place<WideVector<I, T>>,
        form: Form,
        each: impl FnMut(usize, Twofold<WideVector<I, T>>),
    ) {
        self.for_channels::<false>(place, form, each);
    }

    /// Gives `each` every channel's sum at the one place that all lanes hold. The lanes share the
    /// sites, so this is the faster way for a lone point.
    #[inline(always)]
    pub fn at_point(
        &mut self,
        place: &Place<WideVector<I, T>>,
        form: Form,
        each: impl FnMut(usize, Twofold<WideVector<I, T>>),
    ) {
        if wide_lanes::<I, T>() == 1 {
            self.for_channels::<false>(place, form, each);
        } else {
            self.for_channels::<true>(place, form, each);
        }
    }

    #[inline(always)]
    fn for_channels<const SHARE_SITES: bool>(
        &mut self,
        place: &Place<WideVector<I, T>>,
        form: Form,
        mut each: impl FnMut(usize, Twofold<WideVector<I, T>>),
    ) {
        let (isa, spline) = (self.isa, self.spline);
        let mut first = 0;
        while first < spline.channels() {
            let sums = &mut self.sums[..GROUP.min(spline.channels() - first)];
            sum_group::<I, T, SHARE_SITES>(isa, spline, place, form, first, sums);
            for (offset, &sum) in sums.iter().enumerate() {
                each(first + offset, sum);
            }
            first += GROUP;
        }
    }
}

/// The entries of a per-site column for one step of the sum: one in all lanes, or one in each.
/// Lanes past the end are zero.
#[inline(always)]
fn entries<I: Isa, T: Real, const SHARE_SITES: bool>(
    isa: I,
    column: &[T],
    step: usize,
) -> WideVector<I, T> {
    if !SHARE_SITES {
        return isa.bundled().splat(column[step].cast());
    }
    let lanes = wide_lanes::<I, T>();
    let rest = &column[step * lanes..];
    if rest.len() >= lanes {
        isa.bundled().gather(|lane| rest[lane].cast())
    } else {
        isa.bundled().gather(|lane| rest.get(lane).map_or(Sealed::of(0.0), |entry| entry.cast()))
    }
}

#[inline(never)]
fn sum_group<I: Isa, T: Real, const SHARE_SITES: bool>(
    isa: I,
    spline: &Spline<T>,
    place: &Place<WideVector<I, T>>,
    form: Form,
    first_channel: usize,
    sums: &mut [Twofold<WideVector<I, T>>],
) {
    isa.run(
        #[inline(always)]
        || {
            let place = *place;
            let zero: WideVector<I, T> = isa.bundled().splat(Sealed::of(0.0));
            let ([x, y], all_weights) = (spline.sites(), spline.all_weights());
            let steps = x.len().div_ceil(if SHARE_SITES { wide_lanes::<I, T>() } else { 1 });
            sums.fill(Twofold::new(zero));
            let (mut highs, mut lows) = ([zero; BLOCK], [zero; BLOCK]);
            let entries = entries::<I, T, SHARE_SITES>;

            for start in (0..steps).step_by(BLOCK) {
                let highs = &mut highs[..BLOCK.min(steps - start)];
                match form {
                    Form::Short if <I::Wide<T>>::PRECISION == f64::PRECISION => {
                        let point = [I::repeat(isa.load(place[0].high.lanes())), place[1].high];
                        for (high, step) in highs.iter_mut().zip(start..) {
                            *high = kernel::short(
                                point,
                                [entries(isa, x, step), entries(isa, y, step)],
                            );
                        }
                    }
                    Form::Short | Form::Plain => {
                        for (high, step) in highs.iter_mut().zip(start..) {
                            *high = kernel::plain(
                                &place,
                                [entries(isa, x, step), entries(isa, y, step)],
                            );
                        }
                    }
                    Form::Twofold => {
                        for ((high, low), step) in highs.iter_mut().zip(&mut lows).zip(start..) {
                            let site = [entries(isa, x, step), entries(isa, y, step)];
                            Twofold { high: *high, low: *low } = kernel::twofold(&place, site);
                        }
                    }
                    Form::Distant => {
                        let distant = Distant::new(&place);
                        for (high, step) in highs.iter_mut().zip(start..) {
                            *high = distant.at([entries(isa, x, step), entries(isa, y, step)]);
                        }
                    }
                }
                for (sum, channel) in sums.iter_mut().zip(first_channel..) {
                    let weights = &all_weights[channel * x.len()..][..x.len()];
                    if form == Form::Twofold {
                        let mut block = Twofold::new(zero);
                        for ((&high, &low), step) in highs.iter().zip(&lows).zip(start..) {
                            block =
                                block.add(Twofold { high, low }.times(entries(isa, weights, step)));
                        }
                        *sum = sum.add(block);
                    } else {
                        let mut block = zero;
                        for (high, step) in highs.iter().zip(start..) {
                            block = high.mul_add(entries(isa, weights, step), block);
                        }
                        *sum = sum.plus(block);
                    }
                }
            }

            for (sum, record) in sums.iter_mut().zip(&spline.records()[first_channel..]) {
                if SHARE_SITES {
                    let mut total = Twofold::new(Single(Sealed::of(0.0)));
                    for (&high, &low) in sum.high.lanes().iter().zip(sum.low.lanes()).take(x.len())
                    {
                        total = total.add(Twofold { high: Single(high), low: Single(low) });
                    }
                    *sum = Twofold { high: zero.like(total.high.0), low: zero.like(total.low.0) };
                }
                let half = zero.constant(0.5);
                *sum = Twofold { high: sum.high * half, low: sum.low * half }
                    .plus(zero.like(record.affine[0].cast()));
                for (coordinate, slope) in place.iter().zip(&record.affine[1..]) {
                    *sum = sum.add(coordinate.times(zero.like(slope.cast())));
                }
            }
        },
    );
}
