//! What starts from pairs of landmarks, from C: the fit of a warp, and a morph.

use core::ffi::c_void;

use super::Float;
use super::fit::{
    fit_with, sizes, thinplate_column_fXX, thinplate_fit_options_fXX, thinplate_samples_fXX,
};
use super::spline::thinplate_spline_fXX;
use crate::capi::image::{self, thinplate_image, thinplate_image_mut, thinplate_warp_options};
use crate::capi::options::read_options;
use crate::capi::pointers::{arena, read, table, write, write_optional};
use crate::capi::status::{fenced, run, thinplate_detail, thinplate_status};
use crate::{Input, Morph, Spline};

/// The same points in two images. Pixel centres are at integer coordinates.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_landmarks_fXX {
    /// The number of pairs.
    pub points: usize,
    /// Their x and y in the source.
    pub source: [thinplate_column_fXX; 2],
    /// Their x and y in the output of a warp, or in the second image of a morph.
    pub destination: [thinplate_column_fXX; 2],
}

/// Fits the spline of a warp that moves what lies at each source to its destination. A
/// warp looks up each output pixel, so the destinations are the sites and the sources the values.
/// The buffers are `thinplate_fit_size_fXX`'s for 2 dims and 2 channels. Except on bare metal, the method is
/// chosen as by `thinplate_spline_fit_auto_fXX`, which needs far less workspace for thousands of pairs.
#[unsafe(export_name = symbol!(thinplate_landmarks_fit))]
pub unsafe extern "C" fn thinplate_landmarks_fit_fXX(
    landmarks: *const thinplate_landmarks_fXX,
    options: *const thinplate_fit_options_fXX,
    storage: *mut c_void,
    storage_bytes: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    spline: *mut *const thinplate_spline_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let pairs = read(landmarks, c"landmarks")?;
            let samples = thinplate_samples_fXX {
                points: pairs.points,
                dims: 2,
                channels: 2,
                sites: pairs.destination.as_ptr(),
                values: pairs.source.as_ptr(),
                weights: core::ptr::null(),
            };
            let buffers = [(storage, storage_bytes), (workspace, workspace_bytes)];
            fit_with(
                (&samples, options),
                buffers,
                spline,
                sizes,
                |samples, options, storage, workspace| {
                    Ok(Spline::fit_landmarks_into(samples, options, storage, workspace)?)
                },
            )
        };
        run(call, detail)
    }
}

/// Two images of one format that is not YUV, whose sizes may differ, and the same landmarks in each.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_morph_fXX {
    /// The image at blend 0.
    pub source: thinplate_image,
    /// The image at blend 1.
    pub destination: thinplate_image,
    /// Where the landmarks are in each.
    pub landmarks: thinplate_landmarks_fXX,
    /// The smoothing and the back end, or NULL. Its tolerance is not used.
    pub fit_options: *const thinplate_fit_options_fXX,
}

/// The workspace of `thinplate_morph_render_fXX`.
#[unsafe(export_name = symbol!(thinplate_morph_size))]
pub unsafe extern "C" fn thinplate_morph_size_fXX(
    points: usize,
    output_width: usize,
    workspace_bytes: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            write(
                workspace_bytes,
                c"workspace_bytes",
                Morph::<Float>::workspace_size(points, output_width)?,
            )
        };
        run(call, detail)
    }
}

/// Writes the morph at a blend from 0 to 1; the ends give the images unchanged. Sets `*error_bound`
/// to the error of the places in pixels, the fit's estimate included; it is at most `tolerance`. It
/// and `options` may be NULL, and the options' workspace limit is not used.
#[unsafe(export_name = symbol!(thinplate_morph_render))]
pub unsafe extern "C" fn thinplate_morph_render_fXX(
    morph: *const thinplate_morph_fXX,
    blend: Float,
    tolerance: Float,
    options: *const thinplate_warp_options,
    output: *const thinplate_image_mut,
    error_bound: *mut Float,
    workspace: *mut c_void,
    workspace_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract; a `thinplate_column_fXX` is laid out as a `Column`.
    unsafe {
        let call = || {
            let thinplate_morph_fXX { source, destination, landmarks, fit_options } =
                read(morph, c"morph")?;
            let (fit_options, options) =
                (read_options(fit_options)?.to_core()?, read_options(options)?.to_core(0)?);
            let (mut output, written) = image::target(output, &[])?;
            let needed = Morph::<Float>::workspace_size(landmarks.points, output.size()[0])?;
            let (workspace, scratch) =
                arena(Input::Workspace, (workspace, workspace_bytes), needed, &written)?;
            let places = |columns: &[thinplate_column_fXX; 2]| {
                table(Input::Sites, (columns.as_ptr().cast(), 2), landmarks.points, scratch)
            };
            let morph = Morph::new(
                image::source(&source, &[&written, &[scratch]])?.0,
                places(&landmarks.source)?,
                image::source(&destination, &[&written, &[scratch]])?.0,
                places(&landmarks.destination)?,
            );
            let bound = morph.with_fit_options(&fit_options).render_in(
                fenced(blend),
                fenced(tolerance),
                &options,
                &mut output,
                workspace,
            )?;
            write_optional(error_bound, bound);
            Ok(())
        };
        run(call, detail)
    }
}
