//! The bytes of jobs and results: CBOR for structure, little-endian arrays for bulk numbers.

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).expect("plain data can always be written to memory");
    bytes
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    decode_prefix(bytes).map(|(value, _)| value)
}

/// The value at the front of `bytes`, and what follows it.
pub(crate) fn decode_prefix<T: DeserializeOwned>(mut bytes: &[u8]) -> Option<(T, &[u8])> {
    let value = ciborium::from_reader(&mut bytes).ok()?;
    Some((value, bytes))
}

/// The list of the members of `lists`, each of which comes with its length.
pub(crate) fn join_lists(lists: &[(u64, Vec<u8>)]) -> Vec<u8> {
    let header = |length: u64| {
        let (mut bytes, header) = (Vec::new(), ciborium_ll::Header::Array(Some(length as usize)));
        ciborium_ll::Encoder::from(&mut bytes)
            .push(header)
            .expect("plain data can always be written to memory");
        bytes
    };
    let mut joined = header(lists.iter().map(|(length, _)| length).sum());
    lists.iter().for_each(|(length, list)| joined.extend(&list[header(*length).len()..]));
    joined
}

pub(crate) fn append_numbers(bytes: &mut Vec<u8>, numbers: &[f64]) {
    bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
}

pub(crate) fn numbers(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks::<8>().0.iter().map(|&number| f64::from_le_bytes(number)).collect()
}

/// `count` equal rows of `values`. Unlike `chunks`, it allows rows of no length.
pub(crate) fn split_rows(values: &[f64], count: usize) -> Vec<&[f64]> {
    let width = values.len().checked_div(count).unwrap_or(0);
    (0..count).map(|row| &values[row * width..][..width]).collect()
}
