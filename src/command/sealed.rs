//! Values as bytes behind a checksum, so that damaged machine code never runs.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

const CHECKSUM_BYTES: usize = size_of::<u128>();

pub fn encode(value: &impl Serialize) -> postcard::Result<Vec<u8>> {
    let mut bytes = postcard::to_extend(value, vec![0; CHECKSUM_BYTES])?;
    let (checksum, rest) = bytes.split_at_mut(CHECKSUM_BYTES);
    checksum.copy_from_slice(&xxh3_128(rest).to_le_bytes());
    Ok(bytes)
}

/// Only for bytes that this build wrote. `None` if they are damaged.
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    let (checksum, rest) = bytes.split_first_chunk()?;
    (xxh3_128(rest).to_le_bytes() == *checksum).then(|| postcard::from_bytes(rest).ok())?
}
