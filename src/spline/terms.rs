//! The direct sum's hot loop: twice the kernel, or a derivative of it, between a bundle of points and some sites.
//!
//! It is compiled once for each back end, whatever the spline's precision.

use super::Form;
use super::points::{POINTS, Points, Words};
use crate::Real;
use crate::math::Twofold;
use crate::math::derivative::Partial;
use crate::math::kernel::{self, AXES, Distant, Kind, Place};
use crate::math::log::{ln_in_line, short_series};
use crate::memory::slices::entry;
use crate::settings::IS_SMALL;
use crate::simd::{Arithmetic, BUNDLE, Bundle, Bundled, Isa, Vector, lanes, rolled};

/// What the terms are of.
#[derive(Clone, Copy)]
pub(super) struct Summand<'a, W> {
    pub kind: Kind,
    pub form: Form,
    pub partial: Option<Partial>,
    pub points: &'a Points<W>,
    /// The first point of the bundle.
    pub first: usize,
    /// Whether that point is in every lane, and a step takes a site for each. Otherwise it takes one for all.
    pub is_alone: bool,
}

/// [`write_terms`], for values or for derivatives.
pub(super) type WriteTerms<I, W> = fn(I, &Summand<W>, &[&[W]; AXES], &mut [Words<W>]);

/// Writes the terms of one step after another. Only [`Form::Twofold`] has low words.
#[inline(never)]
pub(super) fn write_terms<I: Isa, W: Real, const IS_PARTIAL: bool>(
    isa: I,
    summand: &Summand<W>,
    sites: &[&[W]; AXES],
    terms: &mut [Words<W>],
) {
    isa.run(
        #[inline(always)]
        || {
            // Without fused products a term is long enough to keep the processor busy with fewer vectors.
            if const { lanes::<I, W>() == 1 } {
                abreast::<_, _, _, _, IS_PARTIAL, 1>((isa, isa, isa), summand, sites, terms);
            } else if const { I::Vector::<W>::FUSED } {
                let widths = (isa, Bundled::<I, BUNDLE>(isa), Bundled::<I, 2>(isa));
                abreast::<_, _, _, _, IS_PARTIAL, BUNDLE>(widths, summand, sites, terms);
            } else {
                abreast::<_, _, _, _, IS_PARTIAL, 2>(
                    (isa, Bundled::<I, 2>(isa), isa),
                    summand,
                    sites,
                    terms,
                );
            }
        },
    );
}

/// The commonest terms are made in `usual` vectors, which are `USUAL` of the back end's, and the rest in `other`.
#[inline(always)]
fn abreast<I: Isa, Usual: Isa, Other: Isa, W: Real, const IS_PARTIAL: bool, const USUAL: usize>(
    (isa, usual, other): (I, Usual, Other),
    summand: &Summand<W>,
    sites: &[&[W]; AXES],
    terms: &mut [Words<W>],
) {
    let Summand { kind, form, .. } = *summand;
    macro_rules! each {
        ($vectors:ident, $kind:expr, $has_low:expr, |$place:ident, $site:ident| $term:expr) => {
            each_term(
                $vectors,
                lanes::<I::Bundled, W>(),
                (summand, $kind, $has_low),
                sites,
                terms,
                #[inline(always)]
                |$place, $site| $term,
            )
        };
    }
    if const { IS_PARTIAL } {
        let Some(partial) = summand.partial else { return };
        match form {
            Form::Distant => each!(other, kind, false, |place, site| {
                Twofold::new(partial.distant(&Distant::new(kind, place), site))
            }),
            Form::Twofold => each!(other, kind, true, |place, site| if kind.is_conical() {
                Twofold::new(partial.plain(Kind::Space, place, site))
            } else {
                partial.twofold(kind, place, site)
            }),
            Form::Short(count) if !IS_SMALL => {
                let series = short_series::<I::Vector<W>>(count);
                each_in_tile::<I, W, USUAL>(
                    isa,
                    summand,
                    sites,
                    terms,
                    #[inline(always)]
                    |way| kernel::short_slope(way, partial.first, series),
                );
            }
            _ => each!(other, kind, false, |place, site| Twofold::new(
                partial.plain(kind, place, site)
            )),
        }
        return;
    }
    match form {
        Form::Distant => each!(other, kind, false, |place, site| Twofold::new(
            Distant::new(kind, place).at(site)
        )),
        Form::Twofold => each!(other, kind, true, |place, site| kernel::twofold(kind, place, site)),
        _ if !kind.is_planar() => {
            each!(other, kind, false, |place, site| Twofold::new(kernel::plain(kind, place, site)))
        }
        Form::Short(count) if !IS_SMALL => {
            let series = short_series::<I::Vector<W>>(count);
            each_in_tile::<I, W, USUAL>(
                isa,
                summand,
                sites,
                terms,
                #[inline(always)]
                |way| kernel::short(way, series),
            );
        }
        _ => each!(usual, Kind::Plane, false, |place, site| {
            let squared = kernel::squared_distance(Kind::Plane, place, site);
            Twofold::new(squared * ln_in_line(squared))
        }),
    }
}

#[inline(always)]
fn each_term<I: Isa, W: Real>(
    isa: I,
    bundle: usize,
    (summand, kind, has_low): (&Summand<W>, Kind, bool),
    sites: &[&[W]; AXES],
    terms: &mut [Words<W>],
    term: impl Fn(&Place<I::Vector<W>>, [I::Vector<W>; AXES]) -> Twofold<I::Vector<W>>,
) {
    let (is_alone, [x, y, z]) = (bundle > 1 && summand.is_alone, &summand.points.0);
    for part in (0..rolled(bundle).min(bundle)).step_by(lanes::<I, W>()) {
        let first = (summand.first + part).min(POINTS - lanes::<I, W>());
        let place = [x.load(isa, first), y.load(isa, first), z.load(isa, first)];
        for (step, (words, (&x, &y))) in
            terms.iter_mut().zip(sites[0].iter().zip(sites[1])).enumerate()
        {
            let mut site = [isa.splat(x), isa.splat(y), isa.splat(W::zero())];
            if is_alone {
                let at = step * bundle + part;
                [site[0], site[1]] = [isa.load(&sites[0][at..]), isa.load(&sites[1][at..])];
                if !kind.is_planar() {
                    site[2] = isa.load(&sites[2][at..]);
                }
            } else if !kind.is_planar() {
                site[2] = isa.splat(entry(sites[2], step));
            }
            let Twofold { high, low } = term(&place, site);
            high.store(&mut words.high[part..]);
            if has_low {
                low.store(&mut words.low[part..]);
            }
        }
    }
}

/// The same for [`Form::Short`], whose `term` takes the way from the site.
#[inline(always)]
fn each_in_tile<I: Isa, W: Real, const N: usize>(
    isa: I,
    summand: &Summand<W>,
    sites: &[&[W]; AXES],
    terms: &mut [Words<W>],
    term: impl Fn([Bundle<I::Vector<W>, N>; 2]) -> Bundle<I::Vector<W>, N>,
) {
    let ([x, y, _], bundle) = (&summand.points.0, lanes::<I::Bundled, W>());
    let x = x.load(isa, summand.first);
    for part in (0..rolled(bundle).min(bundle)).step_by(N * lanes::<I, W>()) {
        let y = y.load(Bundled::<I, N>(isa), summand.first + part);
        for (words, (&site_x, &site_y)) in terms.iter_mut().zip(sites[0].iter().zip(sites[1])) {
            let way = [
                Bundle::repeat(kernel::offset(x, isa.splat(site_x))),
                kernel::offset(y, y.high.like(site_y)),
            ];
            term(way).store(&mut words.high[part..]);
        }
    }
}
