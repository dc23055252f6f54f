//! The forms in which the direct sum takes its terms, where each is used, and the bound on its rounding.

use super::sum::BLOCK;
use super::{Channel, Header, Spline, squared_length};
use crate::math::derivative::Partial;
use crate::math::kernel::{self, AXES};
use crate::math::log::short_error_exponent;
use crate::real::Sealed;
use crate::{Real, Table};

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
    const IS_PARTIAL: bool;
    fn partial(self) -> Option<Partial>;
}

/// The spline itself.
#[derive(Clone, Copy)]
pub(crate) struct Value;

impl Order for Value {
    const IS_PARTIAL: bool = false;

    #[inline(always)]
    fn partial(self) -> Option<Partial> {
        None
    }
}

impl Order for Partial {
    const IS_PARTIAL: bool = true;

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

    /// Like [`Self::sum_error`], for a channel in a rectangle of the spline's own coordinates, and without `f64`.
    pub(crate) fn sum_error_in(&self, [low, high]: [[T; 2]; 2], record: &Channel<T>) -> T {
        let Header { zones, frame, kind, sites, .. } = self.header;
        let furthest = squared_length([
            (high[0] - frame.low[0]).larger(frame.high[0] - low[0]),
            (high[1] - frame.low[1]).larger(frame.high[1] - low[1]),
        ]);
        // A distant term has lost its growth, and no other is further than twice the distant zone's radius.
        let envelope = kind.envelope(furthest.smaller(T::of(4.0) * zones.distant)).cast();
        let of = |form, size| {
            rounding::<T::Wide>(form, sites, record.weight_sum.cast(), size).cast::<T>()
        };
        let plain =
            of(Form::Plain, envelope).smaller(<T::Wide>::EVAL_TOLERANCE.cast::<T>() * record.range);
        let is_distant = squared_length([high[0].larger(-low[0]), high[1].larger(-low[1])])
            * T::of(1.001)
            >= zones.distant;
        let distant =
            if is_distant { zones.distant / T::of(4.0 * kernel::DISTANT) } else { T::zero() };
        plain.larger(of(Form::Twofold, envelope)).larger(of(Form::Distant, distant.cast()))
            * record.gain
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
}
