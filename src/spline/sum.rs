//! The direct sum over all sites, and the bound on its rounding.
//!
//! Terms are added eight at a time into a double word, so the bound does not grow with the number
//! of sites. The sum runs in [`Sealed::Wide`].

use core::ops::Range;

use super::{Header, Spline, squared_length};
use crate::math::Twofold;
use crate::math::derivative::Partial;
use crate::math::kernel::{self, AXES, Distant, Kind, Place};
use crate::math::log::{ln_in_line, short_error_exponent, short_series};
use crate::real::Sealed;
use crate::settings::IS_SMALL;
use crate::simd::{Arithmetic, Isa, Single, Vector, WideVector, wide_lanes};
use crate::{Real, Table};

/// Channels that share each logarithm. Firmware has little stack for their sums.
const GROUP: usize = crate::settings::SUM_CHANNELS;
/// Terms that are added in the working precision.
const BLOCK: usize = 8;

/// How the kernel is evaluated; see [`kernel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Default)]
pub(crate) enum Form {
    /// The plain form with this many terms of the logarithm's series. It is for values in the plane, with
    /// the same x in every vector of a bundle.
    Short(u8),
    #[default]
    Plain,
    Twofold,
    Distant,
}

/// What is summed. It is a type, so that a program which wants only values has no code for the rest.
pub(crate) trait Order: Copy {
    fn partial(self) -> Option<Partial>;
}

/// The spline itself.
#[derive(Clone, Copy)]
pub(crate) struct Value;

impl Order for Value {
    #[inline(always)]
    fn partial(self) -> Option<Partial> {
        None
    }
}

impl Order for Partial {
    #[inline(always)]
    fn partial(self) -> Option<Partial> {
        Some(self)
    }
}

/// Bounds the rounding of a sum in `W` whose weights' magnitudes add up to `weight_sum`, given the
/// kernel's envelope at the furthest site.
pub(crate) fn rounding<W: Real>(form: Form, sites: usize, weight_sum: W, envelope: W) -> W {
    let kernel = match form {
        Form::Short(terms) => {
            W::of(kernel::PLAIN_ROUNDING) + W::power_of_two(short_error_exponent(terms)) / W::UNIT
        }
        Form::Twofold => W::of(kernel::TWOFOLD_ROUNDING),
        Form::Plain | Form::Distant => W::of(kernel::PLAIN_ROUNDING),
    };
    // The low words are added plainly, which is an error of second order.
    let sites = W::of_count(sites + BLOCK);
    let units = kernel + sites * sites * W::UNIT;
    W::of(0.5) * units * W::UNIT * weight_sum * envelope
}

/// Where exact evaluation uses each [`Form`], as squared distances.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Zones<T> {
    /// From the middle of the sites: the plain form is good enough up to here.
    plain: T,
    /// From the origin: the distant form applies from here.
    pub distant: T,
}

impl<T: Real> Zones<T> {
    pub fn new(spline: &Spline<T>) -> Self {
        let frame = &spline.header.frame;
        let records = spline.records().iter().filter(|record| record.range > T::zero());
        let weight = records.fold(T::zero(), |most, r| most.larger(r.weight_sum / r.range));
        let allowed = <T::Wide>::EVAL_TOLERANCE.cast::<T>();
        let good_enough = |radii: T| {
            let squared = frame.radius_squared() * (radii + T::one()) * (radii + T::one());
            let sites = spline.site_count();
            rounding::<T::Wide>(
                Form::Plain,
                sites,
                weight.cast(),
                spline.header.kind.envelope(squared).cast(),
            )
            .cast::<T>()
                <= allowed
        };
        let radii = [32, 8, 4, 2, 1].into_iter().map(T::of_int).find(|&radii| good_enough(radii));
        Self {
            plain: radii.map_or(-T::one(), |radii| frame.radius_squared() * radii * radii),
            distant: squared_length([frame.reach(0), frame.reach(1), frame.reach(2)])
                * T::of(kernel::DISTANT * kernel::DISTANT),
        }
    }
}

impl<T: Real> Spline<'_, T> {
    /// The form for exact evaluation at a point in the spline's own coordinates.
    #[inline(always)]
    pub(crate) fn form_at(&self, point: [T; AXES]) -> Form {
        let (frame, zones) = (&self.header.frame, &self.header.zones);
        if squared_length(point) >= zones.distant {
            Form::Distant
        } else if squared_length([
            point[0] - frame.middle(0),
            point[1] - frame.middle(1),
            point[2] - frame.middle(2),
        ]) <= zones.plain
        {
            Form::Plain
        } else {
            Form::Twofold
        }
    }

    /// The same spline, evaluated in double words wherever it is not distant.
    pub(crate) fn without_plain_zone(mut self) -> Self {
        self.header.zones.plain = -T::one();
        self
    }

    /// A bound on the error of exact evaluation at some points before its result is rounded, in the values'
    /// units.
    pub(crate) fn sum_error(&self, points: &Table<T>) -> f64 {
        let Header { zones, frame, kind, sites, .. } = self.header;
        // For each form, the furthest that a point which may take it is from a site, squared. The margin is
        // there because evaluation maps the points in another precision.
        let (mut plain, mut twofold, mut has_distant) = (T::zero(), T::zero(), false);
        for row in 0..points.rows() {
            let point = [0, 1, 2].map(|axis| {
                (points.get(row, axis).unwrap_or_default() - frame.centre[axis]) * frame.scale[axis]
            });
            let furthest = squared_length([0, 1, 2].map(|axis| {
                (point[axis] - frame.low[axis]).larger(frame.high[axis] - point[axis])
            }));
            let [inner, outer] = [0.999, 1.001].map(|margin| squared_length(point) * T::of(margin));
            let from_middle =
                squared_length([0, 1, 2].map(|axis| point[axis] - frame.middle(axis)));
            has_distant |= outer >= zones.distant;
            if inner < zones.distant {
                twofold = twofold.larger(furthest);
                if from_middle * T::of(0.999) <= zones.plain {
                    plain = plain.larger(furthest);
                }
            }
        }
        // A distant term has lost its growth.
        let distant =
            if has_distant { zones.distant / T::of(4.0 * kernel::DISTANT) } else { T::zero() };
        let terms = [
            (Form::Plain, kind.envelope(plain.cast::<f64>())),
            (Form::Twofold, kind.envelope(twofold.cast::<f64>())),
            (Form::Distant, distant.cast()),
        ];
        let unit = terms.into_iter().fold(0.0, |most, (form, size)| {
            rounding::<T::Wide>(form, sites, Sealed::of(1.0), Sealed::of(size))
                .cast::<f64>()
                .larger(most)
        });
        self.records().iter().fold(0.0, |most, record| {
            (unit * record.weight_sum.cast::<f64>() * record.gain.cast::<f64>()).larger(most)
        })
    }

    /// The place of row `row_of(lane)` of a table in each lane.
    #[inline(always)]
    pub(crate) fn place_of<I: Isa>(
        &self,
        isa: I,
        points: &Table<T>,
        row_of: impl Fn(usize) -> usize,
    ) -> Place<WideVector<I, T>> {
        let mut place = [Twofold::new(isa.bundled().splat(Sealed::of(0.0))); AXES];
        for (axis, coordinate) in place.iter_mut().enumerate().take(self.dims()) {
            *coordinate = self
                .header
                .frame
                .map(axis, isa.bundled().gather(|lane| points.at(row_of(lane), axis).cast()));
        }
        place
    }
}

/// Evaluates a spline, without offset and gain, a group of channels at a time.
pub(crate) struct Summer<'a, I: Isa, T: Real> {
    isa: I,
    spline: &'a Spline<'a, T>,
    channels: Range<usize>,
    sums: [Twofold<WideVector<I, T>>; GROUP],
}

impl<'a, I: Isa, T: Real> Summer<'a, I, T> {
    #[inline(always)]
    pub fn new(isa: I, spline: &'a Spline<'a, T>) -> Self {
        Self {
            isa,
            spline,
            channels: 0..spline.channels(),
            sums: [Twofold::new(isa.bundled().splat(Sealed::of(0.0))); GROUP],
        }
    }

    /// Leaves out the other channels.
    #[inline(always)]
    pub fn only(self, channel: usize) -> Self {
        Self { channels: channel..channel + 1, ..self }
    }

    /// Gives `each` every channel's sum at a different place in each lane.
    #[inline(always)]
    pub fn at_lanes(
        &mut self,
        place: &Place<WideVector<I, T>>,
        form: Form,
        order: impl Order,
        each: impl FnMut(usize, Twofold<WideVector<I, T>>),
    ) {
        self.for_channels::<false>(place, form, order, each);
    }

    /// Gives `each` every channel's sum at the one place that all lanes hold. The lanes share the
    /// sites, so this is the faster way for a lone point.
    #[inline(always)]
    pub fn at_point(
        &mut self,
        place: &Place<WideVector<I, T>>,
        form: Form,
        order: impl Order,
        each: impl FnMut(usize, Twofold<WideVector<I, T>>),
    ) {
        if wide_lanes::<I, T>() == 1 {
            self.for_channels::<false>(place, form, order, each);
        } else {
            self.for_channels::<true>(place, form, order, each);
        }
    }

    #[inline(always)]
    fn for_channels<const SHARE_SITES: bool>(
        &mut self,
        place: &Place<WideVector<I, T>>,
        form: Form,
        order: impl Order,
        mut each: impl FnMut(usize, Twofold<WideVector<I, T>>),
    ) {
        let (isa, spline) = (self.isa, self.spline);
        let mut first = self.channels.start;
        while first < self.channels.end {
            let sums = &mut self.sums[..GROUP.min(self.channels.end - first)];
            sum_group::<I, T, SHARE_SITES>(isa, spline, place, (form, order), first, sums);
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

/// A term that takes long enough to be worth a call. That compiles it once for both precisions and
/// both ways of using the lanes.
#[inline(never)]
fn long_term<I: Isa, V: Arithmetic>(
    isa: I,
    (kind, form, order): (Kind, Form, impl Order),
    place: &Place<V>,
    site: &[V; AXES],
) -> Twofold<V> {
    isa.run(
        #[inline(always)]
        || match (form, order.partial()) {
            (Form::Distant, Some(partial)) => {
                Twofold::new(partial.distant(&Distant::new(kind, place), *site))
            }
            (Form::Distant, None) => Twofold::new(Distant::new(kind, place).at(*site)),
            (Form::Twofold, Some(partial)) if !kind.is_conical() => {
                partial.twofold(kind, place, *site)
            }
            (_, Some(partial)) => Twofold::new(partial.plain(kind, place, *site)),
            (_, None) => kernel::twofold(kind, place, *site),
        },
    )
}

/// The commonest terms, for one lane. In a function of their own they keep their operands in registers.
#[inline(never)]
fn plane_terms<T: Real, V: Arithmetic>(place: &Place<V>, [x, y]: [&[T]; 2], terms: &mut [V]) {
    let place = *place;
    for (term, (x, y)) in terms.iter_mut().zip(x.iter().zip(y)) {
        let site = [term.like(x.cast()), term.like(y.cast()), term.constant(0.0)];
        let squared = kernel::squared_distance(Kind::Plane, &place, site);
        *term = squared * ln_in_line(squared);
    }
}

#[inline(never)]
fn sum_group<I: Isa, T: Real, const SHARE_SITES: bool>(
    isa: I,
    spline: &Spline<T>,
    place: &Place<WideVector<I, T>>,
    (form, order): (Form, impl Order),
    first_channel: usize,
    sums: &mut [Twofold<WideVector<I, T>>],
) {
    isa.run(
        #[inline(always)]
        || {
            let place = *place;
            let zero: WideVector<I, T> = isa.bundled().splat(Sealed::of(0.0));
            let ([x, y, z], all_weights, kind) =
                (spline.axes(), spline.all_weights(), spline.header.kind);
            let steps = x.len().div_ceil(if SHARE_SITES { wide_lanes::<I, T>() } else { 1 });
            sums.fill(Twofold::new(zero));
            let (mut highs, mut lows) = ([zero; BLOCK], [zero; BLOCK]);
            let (entries, is_single) = (entries::<I, T, SHARE_SITES>, wide_lanes::<I, T>() == 1);
            let site = {
                #[inline(always)]
                |step: usize| {
                    [
                        entries(isa, x, step),
                        entries(isa, y, step),
                        if kind.is_planar() { zero } else { entries(isa, z, step) },
                    ]
                }
            };
            let form = match order.partial() {
                Some(partial) if form == Form::Distant && !partial.grows(kind) => Form::Twofold,
                _ => form,
            };

            for start in (0..steps).step_by(BLOCK) {
                let highs = &mut highs[..BLOCK.min(steps - start)];
                let terms = highs.iter_mut().zip(start..);
                match (form, order.partial()) {
                    (Form::Short(count), None) if !IS_SMALL && !SHARE_SITES => {
                        let series = short_series::<WideVector<I, T>>(count);
                        let [high, low] = [place[0].high, place[0].low];
                        let across = Twofold {
                            high: I::repeat(isa.load(high.lanes())),
                            low: I::repeat(isa.load(low.lanes())),
                        };
                        for (high, step) in terms {
                            let site = [entries(isa, x, step), entries(isa, y, step)];
                            *high = kernel::short(across, place[1], site, series);
                        }
                    }
                    (Form::Short(_) | Form::Plain, None) if is_single && kind.is_planar() => {
                        plane_terms(&place, [&x[start..], &y[start..]], highs);
                    }
                    (Form::Short(_) | Form::Plain, None) => {
                        for (high, step) in terms {
                            *high = kernel::plain(kind, &place, site(step));
                        }
                    }
                    _ => {
                        for ((high, step), low) in terms.zip(&mut lows) {
                            Twofold { high: *high, low: *low } =
                                long_term(isa.bundled(), (kind, form, order), &place, &site(step));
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
                        if SHARE_SITES {
                            for (high, step) in highs.iter().zip(start..) {
                                block = high.mul_add(entries(isa, weights, step), block);
                            }
                        } else {
                            for (high, weight) in highs.iter().zip(&weights[start..]) {
                                block = high.mul_add(zero.like(weight.cast()), block);
                            }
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
                let constant = match order.partial() {
                    None => record.affine[0],
                    Some(Partial { first, second: None }) => record.affine[1 + first],
                    Some(_) => T::zero(),
                };
                *sum = Twofold { high: sum.high * half, low: sum.low * half }
                    .plus(zero.like(constant.cast()));
                let slopes = if order.partial().is_none() { kind.dims() } else { 0 };
                for (coordinate, slope) in place.iter().zip(&record.affine[1..]).take(slopes) {
                    *sum = sum.add(coordinate.times(zero.like(slope.cast())));
                }
            }
        },
    );
}
