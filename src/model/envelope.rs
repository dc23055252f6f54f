//! The start of every stored form, in every version: its kind, version, length and checksums.

use crc::{CRC_32_ISO_HDLC, Crc};

use crate::Error;
use crate::settings::ChecksumTable;

pub(crate) const ENVELOPE: usize = 24;

static CHECKSUM: Crc<u32, ChecksumTable> = Crc::<u32, ChecksumTable>::new(&CRC_32_ISO_HDLC);

/// A little-endian word by its index, or 0 past the end.
#[cfg_attr(small, inline(never))]
pub(crate) fn word(bytes: &[u8], index: usize) -> u32 {
    bytes.as_chunks().0.get(index).map_or(0, |&bytes| u32::from_le_bytes(bytes))
}

/// Writes as many words as fit, from an index on.
#[inline(never)]
pub(crate) fn put_words(bytes: &mut [u8], index: usize, words: &[u32]) {
    let targets = bytes.as_chunks_mut().0.iter_mut().skip(index);
    targets.zip(words).for_each(|(target, word)| *target = word.to_le_bytes());
}

/// The checksums of what follows the envelope, and of the envelope before the last one.
#[inline(never)]
fn checksum(stored: &[u8], is_of_body: bool) -> u32 {
    let covered = if is_of_body { stored.get(ENVELOPE..) } else { stored.get(..ENVELOPE - 4) };
    CHECKSUM.checksum(covered.unwrap_or_default())
}

/// Checks a stored form of a kind, up to a version. Returns its version and its bytes, without any that follow.
#[inline(always)]
pub(crate) fn unseal(stored: &[u8], magic: [u8; 4], newest: u32) -> Result<(u32, &[u8]), Error> {
    let version = word(stored, 1);
    if stored.iter().zip(magic).any(|(&byte, expected)| byte != expected) {
        return Err(Error::ModelDamaged);
    } else if stored.len() < ENVELOPE {
        return Err(Error::ModelTruncated { needed: ENVELOPE });
    } else if checksum(stored, false) != word(stored, 5) || version == 0 {
        return Err(Error::ModelDamaged);
    } else if version > newest {
        return Err(Error::ModelTooNew { version });
    }
    let needed = usize::try_from(u64::from(word(stored, 3)) << 32 | u64::from(word(stored, 2)))
        .unwrap_or(usize::MAX);
    let whole = stored.get(..needed).ok_or(Error::ModelTruncated { needed })?;
    if checksum(whole, true) == word(stored, 4) {
        Ok((version, whole))
    } else {
        Err(Error::ModelDamaged)
    }
}

/// Writes the envelope of a stored form that is otherwise finished.
pub(crate) fn seal(stored: &mut [u8], magic: [u8; 4], version: u32) {
    let (length, body) = (stored.len() as u64, checksum(stored, true));
    put_words(
        stored,
        0,
        &[u32::from_le_bytes(magic), version, length as u32, (length >> 32) as u32, body],
    );
    put_words(stored, 5, &[checksum(stored, false)]);
}
