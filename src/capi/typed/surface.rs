//! The surface over cell means, from C.

use core::ffi::{CStr, c_void};

use super::Float;
use super::grid::thinplate_grid_fXX;
use crate::capi::handle::{HANDLE_BYTES, Lineage, Opaque, Slot, open};

use crate::capi::options::{
    Options, THINPLATE_EDGE_EXTRAPOLATE, THINPLATE_EDGE_MIRROR, THINPLATE_PREFILTER_EXACT,
    THINPLATE_PREFILTER_SERIES, THINPLATE_PREFILTER_WITHIN, init_options, numbered, read_options,
};
use crate::capi::pointers::{arena, check, read, slice, write};
use crate::capi::status::{Failure, run, thinplate_detail, thinplate_status};
use crate::{Derivatives, Edge, Error, Input, Prefilter, Surface, SurfaceOptions, Table};

/// A smooth surface that has given means over the cells of a grid: the average-interpolating
/// biquadratic spline. It is read-only, and threads may share it.
pub struct thinplate_surface_fXX;

impl Opaque for thinplate_surface_fXX {
    type Value = Surface<'static, Float>;
    const KIND: usize = 0x70 + size_of::<Float>();
    const NAME: &'static CStr = c"surface";
    const BYTES: usize = HANDLE_BYTES;
}

/// The settings of a surface. Start with `thinplate_surface_options_init_fXX`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_surface_options_fXX {
    /// Set by the init function.
    pub size: usize,
    /// For THINPLATE_PREFILTER_SERIES: the last power, at most 400. 1 is the one-term formula.
    pub order: usize,
    /// For THINPLATE_PREFILTER_WITHIN: in the values' units.
    pub tolerance: Float,
    /// A THINPLATE_PREFILTER_*.
    pub prefilter: i32,
    /// A THINPLATE_EDGE_*.
    pub edge: i32,
}

impl Options for thinplate_surface_options_fXX {}

impl thinplate_surface_options_fXX {
    fn to_core(self) -> Result<SurfaceOptions<Float>, Failure> {
        let Self { order, tolerance, .. } = self;
        let prefilters = [
            (THINPLATE_PREFILTER_EXACT, Prefilter::Exact),
            (THINPLATE_PREFILTER_SERIES, Prefilter::Series { order }),
            (THINPLATE_PREFILTER_WITHIN, Prefilter::Within { tolerance }),
        ];
        let edges = [
            (THINPLATE_EDGE_EXTRAPOLATE, Edge::Extrapolate),
            (THINPLATE_EDGE_MIRROR, Edge::Mirror),
        ];
        Ok(SurfaceOptions {
            prefilter: numbered(&prefilters, self.prefilter, c"prefilter")?,
            edge: numbered(&edges, self.edge, c"edge")?,
        })
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(export_name = symbol!(thinplate_surface_options_init))]
pub unsafe extern "C" fn thinplate_surface_options_init_fXX(
    options: *mut thinplate_surface_options_fXX,
    size: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { init_options(options, size) }
}

/// The storage of `thinplate_surface_fit_fXX`: about one value for each cell.
#[unsafe(export_name = symbol!(thinplate_surface_size))]
pub unsafe extern "C" fn thinplate_surface_size_fXX(
    width: usize,
    height: usize,
    storage_bytes: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            write(
                storage_bytes,
                c"storage_bytes",
                HANDLE_BYTES + Surface::<Float>::storage_size(width, height)?,
            )
        };
        run(call, detail)
    }
}

/// Fits a surface, which then lives in `storage`, and sets `*surface`. The nodes of `cells` are the
/// cells' centres, and its steps their sides. The means are in `means_length` values, with rows
/// `stride` values apart. `options` may be NULL. An overflow or an unreachable tolerance ends a
/// surface that was in `storage`.
#[unsafe(export_name = symbol!(thinplate_surface_fit))]
pub unsafe extern "C" fn thinplate_surface_fit_fXX(
    cells: *const thinplate_grid_fXX,
    means: *const Float,
    means_length: usize,
    stride: usize,
    options: *const thinplate_surface_options_fXX,
    storage: *mut c_void,
    storage_bytes: usize,
    surface: *mut *const thinplate_surface_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (cells, options) =
                (read(cells, c"cells")?.to_core(), read_options(options)?.to_core()?);
            check(surface, c"surface")?;
            let needed = HANDLE_BYTES + Surface::<Float>::storage_size(cells.width, cells.height)?;
            let (mut storage, kept) = arena(Input::Storage, (storage, storage_bytes), needed, &[])?;
            let means = Table::strided(
                slice(Input::Values, (means, means_length), &[kept])?,
                cells.height,
                cells.width,
                stride,
            )?;
            let slot = Slot::<thinplate_surface_fXX>::take(&mut storage)?;
            let fitted = Surface::fit_into(&cells, &means, &options, storage);
            if let Err(Error::OutOfRange { .. } | Error::ToleranceUnreachable { .. }) = fitted {
                slot.clear();
            }
            write(surface, c"surface", slot.fill(Lineage::NONE.with(kept), 0, fitted?))
        };
        run(call, detail)
    }
}

/// How a surface was found.
#[repr(C)]
pub struct thinplate_surface_info_fXX {
    /// The B-spline coefficients, row by row, with one more on every side than there are cells.
    pub coefficients: *const Float,
    /// The last power of the series that was used; 0 also for the exact solution.
    pub order: usize,
    /// The most by which the surface's mean over a cell differs from the one given.
    pub residual: Float,
    /// For later versions.
    pub reserved: [usize; 4],
}

/// Fills in `*info`.
#[unsafe(export_name = symbol!(thinplate_surface_describe))]
pub unsafe extern "C" fn thinplate_surface_describe_fXX(
    surface: *const thinplate_surface_fXX,
    info: *mut thinplate_surface_info_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let surface = &(*open(surface)?).value;
            let description = thinplate_surface_info_fXX {
                coefficients: surface.coefficients().as_ptr(),
                order: surface.order().unwrap_or(0),
                residual: surface.residual(),
                reserved: [0; 4],
            };
            write(info, c"info", description)
        };
        run(call, detail)
    }
}

/// A surface at a point.
#[repr(C)]
pub struct thinplate_derivatives_fXX {
    /// The height.
    pub value: Float,
    /// The derivatives by x and by y.
    pub gradient: [Float; 2],
    /// The second derivatives: xx, xy and yy. On the line between two cells they are either's.
    pub hessian: [Float; 3],
}

/// Fills in `*result` at a point of two coordinates within the cells.
#[unsafe(export_name = symbol!(thinplate_surface_eval))]
pub unsafe extern "C" fn thinplate_surface_eval_fXX(
    surface: *const thinplate_surface_fXX,
    point: *const Float,
    result: *mut thinplate_derivatives_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let Derivatives { value, gradient, hessian } =
                (*open(surface)?).value.eval(read(point.cast(), c"point")?)?;
            write(result, c"result", thinplate_derivatives_fXX { value, gradient, hessian })
        };
        run(call, detail)
    }
}

/// Sets `*integral` to that over the rectangle between two opposite corners, in either order.
#[unsafe(export_name = symbol!(thinplate_surface_integrate))]
pub unsafe extern "C" fn thinplate_surface_integrate_fXX(
    surface: *const thinplate_surface_fXX,
    corner: *const Float,
    opposite: *const Float,
    integral: *mut Float,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (corner, opposite) =
                (read(corner.cast(), c"corner")?, read(opposite.cast(), c"opposite")?);
            write(integral, c"integral", (*open(surface)?).value.integrate(corner, opposite)?)
        };
        run(call, detail)
    }
}
