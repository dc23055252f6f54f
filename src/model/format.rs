//! The stored format, which `docs/models.md` specifies. After its header, it is a spline's own data.

use super::enclose;
use super::envelope::{ENVELOPE, put_words, seal, unseal, word};
use crate::memory::{Arena, reinterpret};
use crate::spline::{Frame, Header, Zones, check_shape};
use crate::{Backend, Error, Kernel, Real, Spline};

/// The version of the format that [`Spline::save`] writes. Every earlier one can be read.
pub const MODEL_VERSION: u32 = 1;

const MAGIC: [u8; 4] = *b"TPSP";
/// The bytes of this version's counts.
const COUNTS: usize = 16;
/// The numbers that follow: the centre, the scale, the unit, and a zero.
const FRAME: usize = 8;

/// What a stored model holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ModelInfo {
    /// The version of its format.
    pub version: u32,
    /// Its length. Anything after that is ignored.
    pub bytes: usize,
    /// The bits of its numbers: 32 or 64.
    pub bits: u32,
    /// The number of sites.
    pub sites: usize,
    /// The number of coordinates.
    pub dims: usize,
    /// The number of values at a point.
    pub channels: usize,
    /// The radial function.
    pub kernel: Kernel,
}

/// Saturating.
const fn model_bytes(number_bytes: usize, sites: usize, dims: usize, channels: usize) -> usize {
    let numbers = Spline::<f32>::storage_len(sites, dims, channels).saturating_add(FRAME);
    numbers.saturating_mul(number_bytes).saturating_add(ENVELOPE + COUNTS)
}

impl ModelInfo {
    /// Checks a model's header and checksums.
    ///
    /// # Errors
    ///
    /// It is truncated, damaged or too new.
    pub fn read(model: &[u8]) -> Result<Self, Error> {
        let (version, model) = unseal(model, MAGIC, MODEL_VERSION)?;
        let bytes = model.len();
        let [bits, dims, kernel, spare] = word(model, 6).to_le_bytes();
        let (sites, dims, channels) =
            (word(model, 7) as usize, usize::from(dims), word(model, 8) as usize);
        let is_sound = matches!(
            (bits, dims, kernel, spare, word(model, 9)),
            (32 | 64, 2, 0, 0, 0) | (32 | 64, 3, 0 | 1, 0, 0)
        ) && check_shape(dims, channels).is_ok()
            && sites > dims
            && bytes == model_bytes(usize::from(bits / 8), sites, dims, channels);
        let kernel = if kernel == 0 { Kernel::Natural } else { Kernel::Logarithmic };
        is_sound
            .then_some(Self { version, bytes, bits: bits.into(), sites, dims, channels, kernel })
            .ok_or(Error::ModelDamaged)
    }
}

impl<'a, T: Real> Spline<'a, T> {
    /// The bytes that [`Spline::save`] writes.
    pub fn model_size(&self) -> usize {
        model_bytes(size_of::<T>(), self.site_count(), self.dims(), self.channels())
    }

    /// Writes the spline as a stored model, and returns its length. To save an `f64` spline as `f32`,
    /// [`convert`](Spline::convert) it first.
    ///
    /// # Errors
    ///
    /// `model` is short.
    pub fn save(&self, model: &mut [u8]) -> Result<usize, Error> {
        let (needed, Frame { centre, scale, unit, .. }) = (self.model_size(), self.header.frame);
        let model = model
            .get_mut(..needed)
            .ok_or(Error::BufferTooSmall { input: crate::Input::Output, needed })?;
        let (head, numbers) = model.split_at_mut(ENVELOPE + COUNTS);
        let frame = centre.into_iter().chain(scale).chain([unit, T::zero()]);
        for (number, target) in
            frame.chain(self.data.iter().copied()).zip(numbers.chunks_exact_mut(size_of::<T>()))
        {
            number.write_le(target);
        }
        let shape = [
            8 * size_of::<T>() as u8,
            self.dims() as u8,
            u8::from(self.kernel() == Kernel::Logarithmic),
            0,
        ];
        put_words(
            head,
            ENVELOPE / 4,
            &[u32::from_le_bytes(shape), self.site_count() as u32, self.channels() as u32, 0],
        );
        seal(model, MAGIC, MODEL_VERSION);
        Ok(needed)
    }

    /// The spline of a stored model, in place and without a copy, as in read-only flash. The bytes
    /// must be aligned for `T`. It evaluates to the same bits as the one that was saved, on the same
    /// back end.
    ///
    /// # Errors
    ///
    /// As for [`ModelInfo::read`], or the model is of the other precision or cannot be used in place.
    pub fn load_in_place(model: &'a [u8]) -> Result<Self, Error> {
        let (info, frame, data) = open(model)?;
        let data = reinterpret(data).filter(|_| cfg!(target_endian = "little"));
        Self::assemble(&info, frame, data.ok_or(Error::ModelMisaligned)?)
    }

    /// The same from any alignment, as a copy in [`Spline::storage_size`] bytes of storage.
    ///
    /// # Errors
    ///
    /// As for [`ModelInfo::read`], or the model is of the other precision, or `storage` is short.
    pub fn load(model: &[u8], storage: &'a mut [u8]) -> Result<Self, Error> {
        Self::load_into(model, Arena::new(crate::Input::Storage, storage))
    }

    pub(crate) fn load_into(model: &[u8], mut storage: Arena<'a>) -> Result<Self, Error> {
        let (info, frame, bytes) = open(model)?;
        storage.require(Self::storage_size(info.sites, info.dims, info.channels)?)?;
        let data = storage.take::<T>(bytes.len() / size_of::<T>())?;
        data.iter_mut()
            .zip(bytes.chunks_exact(size_of::<T>()))
            .for_each(|(number, bytes)| *number = T::read_le(bytes));
        Self::assemble(&info, frame, data)
    }

    /// Checks what evaluation relies on, which a checksum cannot vouch for.
    fn assemble(info: &ModelInfo, mut frame: Frame<T>, data: &'a [T]) -> Result<Self, Error> {
        let (kind, token) = (info.kernel.kind(info.dims)?, Backend::Auto.token()?);
        let header = Header {
            sites: info.sites,
            channels: info.channels,
            frame,
            kind,
            token,
            zones: Zones::default(),
        };
        let mut spline = Self { header, data };
        let is_sound = data.iter().all(|number| number.is_finite())
            && spline.sites()[1].iter().is_sorted()
            && enclose(&mut frame, &spline.axes())
            && (info.dims == 3 || [frame.centre[2], frame.scale[2]] == [T::zero(); 2])
            && spline.records().iter().enumerate().all(|(channel, record)| {
                let total =
                    crate::linalg::sum(spline.weights(channel).iter().map(|weight| weight.abs()));
                record.gain == T::power_of_two(record.gain.exponent())
                    && record.weight_sum >= total * T::of(0.999)
                    && (info.dims == 3 || record.affine[3] == T::zero())
                    && [record.range, record.energy_root, record.moments[0], record.moments[1]]
                        .iter()
                        .all(|&size| size >= T::zero())
            });
        if !is_sound {
            return Err(Error::ModelDamaged);
        }
        spline.header.frame = frame;
        spline.header.zones = Zones::new(&spline);
        Ok(spline)
    }
}

/// A model's counts, its frame without a bounding box, and the bytes of its data.
fn open<T: Real>(model: &[u8]) -> Result<(ModelInfo, Frame<T>, &[u8]), Error> {
    let info = ModelInfo::read(model)?;
    if info.bits as usize != 8 * size_of::<T>() {
        return Err(Error::ModelPrecision { bits: info.bits });
    }
    let (frame, data) = model
        .get(ENVELOPE + COUNTS..info.bytes)
        .and_then(|body| body.split_at_checked(FRAME * size_of::<T>()))
        .ok_or(Error::ModelDamaged)?;
    let number =
        |index: usize| frame.chunks_exact(size_of::<T>()).nth(index).map_or(T::nan(), T::read_le);
    let frame = Frame {
        centre: [0, 1, 2].map(number),
        scale: [3, 4, 5].map(number),
        unit: number(6),
        ..Frame::default()
    };
    Ok((info, frame, data))
}
