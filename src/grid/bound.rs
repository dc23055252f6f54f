//! A worst-case bound on the error of a ladder. `docs/method.md` lists the terms.
//!
//! Everything is in the spline's own coordinates, and in units of its largest gain.

use super::crowding::{Crowd, Crowding};
use super::ladder::{Ladder, Level};
use super::lattice::{Axis, Extent, Grid};
use super::near::has_polynomials;
use super::patch::{CORE, OVERSHOOT, PATCH_SHARE, SLOPE_OVERSHOOT};
use super::rule::{FixedRule, GAIN, MIDPOINT_GAIN, Rule, Softened};
use crate::math::Twofold;
use crate::math::derivative::slope_envelope;
use crate::math::kernel::Kind;
use crate::real::{Sealed, exceeds, worst};
use crate::simd::{Isa, Vector, lanes, tile_rows, wide_lanes};
use crate::spline::{Channel, Form, Summer, Value, rounding, squared_length};
use crate::{Real, Spline};

/// The rounding of one kernel in a near term, in u·a²·|weight|.
const NEAR_ROUNDING: f64 = 10.0;
/// The same for slopes, in u·a·|weight|.
pub(super) const SLOPE_ROUNDING: f64 = 50.0;
/// Moving a point by δ ≥ u changes a near term of slopes by at most δ·(2 + |ln δ²|) < this × δ.
const SLOPE_MODULUS: f64 = 80.0;
/// The rounding of one stage's two filter passes and its sum, in u times the level's magnitude.
const STAGE_ROUNDING: f64 = 20.0;
/// Twice the smallest zone of any rule.
const LEAST_STRIP: f64 = 10.0;
/// Σ 1/(2j − 1)² over the strips on both sides of the nearest.
const TAIL_STRIPS: f64 = 2.47;
/// The spline strays from a cell's bilinear interpolant by at most this × diagonal × √energy.
const STRAY: f64 = 0.6;
/// Cells on each side when the spline's magnitude is sampled: at first, and if those are too few.
const CELLS: [i32; 2] = [2, 8];
/// The magnitude is sampled when a cruder bound would use this fraction of the tolerance.
const CRUDE_SHARE: f64 = 0.05;

/// The error of a ladder, by cause.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors<W> {
    /// Of the filters on the softened kernels.
    pub truncation: W,
    /// All rounding, with the top level summed in `form`.
    pub rounding: W,
    pub form: Form,
    /// The largest magnitude of any level.
    pub magnitude: W,
}

pub(super) struct Bounds<'a, I: Isa, T: Real, const SLOPES: bool> {
    pub isa: I,
    spline: &'a Spline<'a, T>,
    pub axes: [Axis<I::Wide<T>>; 2],
    pub gain: T,
    crowding: Crowding<T>,
}

impl<'a, I: Isa<Wide<T> = W>, T: Real, W: Real, const SLOPES: bool> Bounds<'a, I, T, SLOPES> {
    /// The size of what a kernel does over a length.
    #[inline(always)]
    fn over(length: W) -> W {
        if SLOPES { length } else { length * length }
    }

    /// It is of no use before [`Self::measure`]; two steps keep it from being copied on the stack.
    #[inline(always)]
    pub fn new(isa: I, spline: &'a Spline<'a, T>, grid: &Grid<T>) -> Self {
        let gain = spline.records().iter().fold(T::zero(), |most, record| most.larger(record.gain));
        Self {
            isa,
            spline,
            axes: Axis::both(grid, &spline.header.frame),
            gain,
            crowding: Crowding::default(),
        }
    }

    /// `refined` says whether any ladder with stages will be assessed.
    pub fn measure(&mut self, refined: bool) {
        let spacing = self.axes[0].step(0).abs().smaller(self.axes[1].step(0).abs());
        let least_height =
            if refined { (spacing * W::of(LEAST_STRIP)).cast() } else { T::infinity() };
        // Squares gain a few percent, which a microcontroller would pay for in stack and code.
        if lanes::<I, T>() > 1 {
            self.crowding.measure::<W, true>(self.spline, self.gain, least_height);
        } else {
            self.crowding.measure::<W, false>(self.spline, self.gain, least_height);
        }
    }

    /// No rule's [`Self::truncation`] is less than this times its error.
    pub fn least_truncation(&self, spacing: W) -> W {
        self.crowding.within((spacing * W::of(LEAST_STRIP)).cast()).square.cast::<W>()
            * Self::over(spacing)
    }

    /// The truncation error that refining a level leaves in the output, given its fine spacing.
    #[inline(never)]
    pub fn truncation(&self, coarse: &Level, spacing: W, rule: &Rule<T>, is_last: bool) -> W {
        let (stage, strip) = (coarse.stage, (spacing + spacing).cast::<T>() * rule.zone());
        let Crowd { weight: nearby, square, .. } = self.crowding.within(strip);
        // Only a stage that halves both axes is known to err as little beside the square as above it.
        let square = if stage.halved == [true; 2] { square } else { nearby };
        let local =
            rule.error() * square + rule.tail() * (T::of(1.0 + TAIL_STRIPS) * nearby - square);
        let mut filters = local.smaller(rule.error() * self.crowding.total());
        let mut patches = T::zero();
        if has_polynomials::<I, T>() {
            patches = T::of(PATCH_SHARE)
                * rule.error()
                * self.weight_on_tile(coarse, spacing * rule.radius().cast());
        }
        if !is_last {
            patches *= T::of(GAIN * GAIN);
            // The other axis is too coarse to resolve the error, so refining it may magnify it.
            if stage.halved != [true; 2] {
                filters *= T::of(GAIN * MIDPOINT_GAIN);
            }
        }
        (filters + patches).cast::<W>() * Self::over(spacing)
    }

    /// The most weight whose discs touch one tile of the level below `coarse`. A polynomial errs on all
    /// of such a tile, and a chord may be 1% too long.
    #[inline(always)]
    fn weight_on_tile(&self, coarse: &Level, radius: W) -> T {
        let [width, height] =
            [(0, lanes::<I, T>()), (1, tile_rows::<I, T>())].map(|(axis, nodes)| {
                let step =
                    self.axes[axis].step(coarse.shift[axis] - u16::from(coarse.stage.halved[axis]));
                (W::of(2.02) * radius + step.abs() * W::of_count(nodes - 1)).cast::<T>()
            });
        self.crowding
            .within(width.larger(height))
            .square
            .smaller(self.crowding.within(height).weight)
    }

    /// The errors of a ladder. `tolerance` decides only how much effort tightens them.
    #[inline(never)]
    pub fn assess(&self, ladder: &Ladder, fixed: Option<&FixedRule<T>>, tolerance: W) -> Errors<W> {
        let (stages, unit): (_, W) = (ladder.depth, T::UNIT.cast());
        let spread = if stages == 0 { W::one() } else { W::of(GAIN * GAIN) };
        let mut level = ladder.level(0);
        let outside = self.side_condition_error(&level);

        let (mut truncation, mut near, mut softening) = (W::zero(), W::zero(), W::zero());
        let mut kernels = [None; 2];
        for index in 0..stages + 1 {
            let fine = level;
            kernels = [kernels[1], None];
            if let Some(&stage) = ladder.stages.get(index).filter(|_| index < stages) {
                level.coarsen(stage);
                kernels[1] = Softened::of::<SLOPES>(&level, fixed, &self.axes);
            }
            if let Some(Softened { rule, radius }) = &kernels[1] {
                truncation +=
                    self.truncation(&level, level.fine_spacing(&self.axes), rule, index == 0);
                softening = worst(softening, self.softening(*radius, rule));
            }
            near += self.near_rounding(&fine, &kernels);
        }

        let extent = level.extent(&self.axes);
        let per_magnitude =
            unit * (W::one() + spread * (W::of(2.0) + W::of(STAGE_ROUNDING) * W::of_count(stages)));
        let mut magnitude = self.crude_magnitude(&extent, SLOPES);
        let near_overflow =
            exceeds(magnitude * self.gain.cast(), (T::max_value() * T::of(0.25)).cast());
        if near_overflow || per_magnitude * magnitude > tolerance * W::of(CRUDE_SHARE) {
            magnitude =
                if SLOPES { self.sampled_slope(&extent) } else { self.sampled_magnitude(&extent) }
                    .smaller(magnitude);
        }
        magnitude += softening;

        let rest = spread * near + per_magnitude * magnitude + outside;
        let summed = |form| spread * self.sum_rounding(form, &extent, SLOPES);
        // The cheapest form that leaves enough of the tolerance. Double words cost the most by far.
        let spare = tolerance - rest;
        let fits = |form, share: f64| {
            summed(form) <= spare * if stages == 0 { W::one() } else { W::of(share) }
        };
        let form = if W::PRECISION == f64::PRECISION
            && fixed.is_none()
            && !SLOPES
            && fits(Form::Short, 0.2)
        {
            Form::Short
        } else if fits(Form::Plain, 0.5) {
            Form::Plain
        } else {
            Form::Twofold
        };
        Errors { truncation, rounding: rest + summed(form), form, magnitude }
    }

    /// Bounds, in the rows' units, on a grid's results and on their affine part.
    pub fn magnitudes(&self, grid: &Grid<T>) -> [f64; 2] {
        let (extent, scale) = (
            Ladder::new(grid.nodes(), false).level(0).extent(&self.axes),
            self.spline.header.frame.scale,
        );
        let sampled =
            if SLOPES { self.sampled_slope(&extent) } else { self.sampled_magnitude(&extent) };
        let offset = self
            .spline
            .records()
            .iter()
            .fold(T::zero(), |most, record| most.larger(record.offset.abs()));
        let (unit, offset) = if SLOPES {
            (scale[0].larger(scale[1]).cast(), 0.0)
        } else {
            (1.0, offset.cast::<f64>())
        };
        [
            sampled.smaller(self.crude_magnitude(&extent, SLOPES)),
            self.affine_magnitude(&extent, SLOPES),
        ]
        .map(|size| size.cast::<f64>() * self.gain.cast::<f64>() * unit + offset)
    }

    /// The rounding of the near terms that turn one kernel into another on a level.
    fn near_rounding(&self, level: &Level, kernels: &[Option<Softened<T, W>>; 2]) -> W {
        let (unit, step) = (T::UNIT.cast::<W>(), level.spacing(&self.axes, 0));
        // A near term's slope is under its radius, and it is placed by single words.
        let reach =
            level.extent(&self.axes).iter().flatten().fold(W::one(), |sum, end| sum + end.abs());
        let misplaced =
            W::of(6.0) * W::UNIT * reach + W::of(2.0) * unit * step * W::of_count(lanes::<I, T>());

        let (mut terms, mut additions, mut largest_sum) = (W::zero(), W::zero(), W::zero());
        for &Softened { radius, rule } in kernels.iter().flatten() {
            // The columns of a chord are counted in T, and radius² must be well inside its range.
            let chord =
                (radius + radius).smaller(step * W::of_count(level.nodes[0] as usize)) / step;
            if exceeds(chord * unit, W::of(0.5))
                || radius * radius < (T::min_positive_value() / T::UNIT).cast()
                || radius * radius > (T::max_value() * T::UNIT).cast()
            {
                return W::infinity();
            }
            let crowd = self.crowding.within((radius + radius).cast());
            let each = if SLOPES {
                W::of(SLOPE_ROUNDING) * unit * radius + W::of(SLOPE_MODULUS) * misplaced
            } else {
                W::of(NEAR_ROUNDING) * unit * radius * radius + misplaced * (radius + misplaced)
            };
            terms += crowd.weight.cast::<W>() * each;
            additions += crowd.sites.cast();
            largest_sum += self.softening(radius, &rule);
        }
        if let [narrow, Some(wide)] = kernels {
            let radius = narrow.map_or(wide.radius * W::of(CORE), |narrow| narrow.radius);
            let crowd = self.crowding.within((radius + radius).cast());
            let overshoot =
                if SLOPES { W::of(SLOPE_OVERSHOOT) } else { W::of(OVERSHOOT) * wide.radius };
            largest_sum += overshoot * radius * crowd.weight.cast();
            // Going to the true kernel, one softened kernel may take two patches.
            if narrow.is_none() {
                additions += additions;
                terms += terms;
            }
        }
        terms + unit * additions * largest_sum
    }

    /// The most by which softening the kernel changes the spline.
    #[inline(never)]
    fn softening(&self, radius: W, rule: &Rule<T>) -> W {
        let weight = |height: W| self.crowding.within(height.cast()).weight;
        let effective =
            (rule.peak() - rule.skirt()) * weight(radius) + rule.skirt() * weight(radius + radius);
        effective.cast::<W>() * Self::over(radius)
    }

    /// The largest value of a per-channel quantity.
    #[inline(never)]
    fn over_channels(&self, quantity: &dyn Fn(&Channel<T>) -> W) -> W {
        let scaled = |record: &Channel<T>| quantity(record) * (record.gain / self.gain).cast();
        self.spline.records().iter().map(scaled).fold(W::zero(), worst)
    }

    /// The largest squared distance from a site to a point of an extent.
    fn squared_distance(&self, extent: &Extent<W>) -> W {
        let frame = &self.spline.header.frame;
        squared_length([0, 1].map(|axis| {
            worst(
                extent[axis][1] - frame.low[axis].cast(),
                frame.high[axis].cast::<W>() - extent[axis][0],
            )
        }))
    }

    /// Bounds twice the kernel, or twice its slope, over an extent.
    #[inline(always)]
    fn envelope(&self, extent: &Extent<W>, of_slope: bool) -> W {
        let squared = self.squared_distance(extent);
        if SLOPES && of_slope { slope_envelope(squared) } else { Kind::Plane.envelope(squared) }
    }

    fn sum_rounding(&self, form: Form, extent: &Extent<W>, of_slope: bool) -> W {
        let weight = self.over_channels(&|record| record.weight_sum.cast());
        rounding(form, self.spline.site_count(), weight, self.envelope(extent, of_slope))
            + W::of(16.0) * W::UNIT * W::UNIT * self.crude_magnitude(extent, of_slope)
    }

    /// A bound on the spline, or on its slope, over an extent that ignores all cancellation.
    fn crude_magnitude(&self, extent: &Extent<W>, of_slope: bool) -> W {
        let kernel = W::of(0.5) * self.envelope(extent, of_slope);
        self.affine_magnitude(extent, of_slope)
            + kernel * self.over_channels(&|record| record.weight_sum.cast())
    }

    fn affine_magnitude(&self, extent: &Extent<W>, of_slope: bool) -> W {
        let [x, y] = extent.map(|[low, high]| worst(low.abs(), high.abs()));
        self.over_channels(&|record| {
            let [constant, slope_x, slope_y, _] = record.affine.map(|term| term.abs().cast::<W>());
            if SLOPES && of_slope {
                slope_x.larger(slope_y)
            } else {
                constant + slope_x * x + slope_y * y
            }
        })
    }

    /// A bound on the spline over an extent from its values on a lattice and its energy.
    #[inline(never)]
    fn sampled_magnitude(&self, extent: &Extent<W>) -> W {
        let sides = extent.map(|[low, high]| high - low);
        let energy_root = self.over_channels(&|record| record.energy_root.cast());
        let stray = W::of(STRAY) * squared_length(sides).sqrt() * energy_root;
        let mut magnitude = W::zero();
        for cells in CELLS {
            let (largest, stray) = (self.largest_sample(extent, cells), stray / W::of_int(cells));
            magnitude = largest + stray;
            if stray <= largest * W::of(0.125) {
                break;
            }
        }
        magnitude
            + self.sum_rounding(Form::Plain, extent, false)
            + W::of(2.0) * self.moment_growth(extent, false)
    }

    /// The largest magnitude at the corners of `cells` by `cells` cells.
    fn largest_sample(&self, extent: &Extent<W>, cells: i32) -> W {
        let (isa, records, side) = (self.isa, self.spline.records(), cells + 1);
        let cell = extent.map(|[low, high]| (high - low) / W::of_int(cells));
        let mut summer = Summer::new(isa, self.spline);
        let mut largest = W::zero();
        for first in (0..side * side).step_by(wide_lanes::<I, T>()) {
            let [x, y] = [(0, 1), (1, side)].map(|(axis, period)| {
                let node = |lane: usize| W::of_int((first + lane as i32) / period % side);
                Twofold::new(isa.bundled().gather(|lane| extent[axis][0] + node(lane) * cell[axis]))
            });
            summer.at_lanes(
                &[x, y, Twofold::new(isa.bundled().splat(W::zero()))],
                Form::Plain,
                Value,
                |channel, sum| {
                    let scale = (records[channel].gain / self.gain).cast();
                    largest = sum
                        .rounded()
                        .lanes()
                        .iter()
                        .fold(largest, |most, value| worst(most, value.abs() * scale));
                },
            );
        }
        largest
    }

    /// The same for a slope. Its mean over a disc of radius ¼ is at most 16/π times the spline's
    /// magnitude there. By the energy, its means on circles of radii r and R differ by at most
    /// 2·√(energy·ln(R/r)), and on one of radius e⁻²⁵ the mean is all but the slope at the centre.
    fn sampled_slope(&self, extent: &Extent<W>) -> W {
        let wider = extent.map(|[low, high]| [low - W::of(0.25), high + W::of(0.25)]);
        let rest = self.over_channels(&|record| {
            (T::of(10.0) * record.energy_root + T::of(2e-8) * record.weight_sum).cast()
        });
        W::of(5.1) * self.sampled_magnitude(&wider) + rest
    }

    /// Rounded weights miss the side conditions, which adds a term that grows as r² ln r. Among the
    /// sites the fit has measured it; further out it is an error that exact evaluation leaves out.
    fn side_condition_error(&self, output: &Level) -> W {
        let (extent, frame) = (output.extent(&self.axes), &self.spline.header.frame);
        let inside = self.squared_distance(&extent) <= W::of(9.0) * frame.radius_squared().cast();
        if inside { W::zero() } else { self.moment_growth(&extent, SLOPES) }
    }

    #[inline(never)]
    fn moment_growth(&self, extent: &Extent<W>, of_slope: bool) -> W {
        let kernel = self.envelope(extent, of_slope);
        let slope = kernel / self.squared_distance(extent).sqrt();
        self.over_channels(&|record| {
            kernel * record.moments[0].cast() + slope * record.moments[1].cast()
        })
    }
}
