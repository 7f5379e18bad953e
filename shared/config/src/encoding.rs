//! From the bytes of a file to text.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::notes::{Checked, Notes};
use crate::source::Source;

/// Turns UTF-16 and Windows-1252 into UTF-8. A binary file stays as it is.
pub fn in_utf8(source: Arc<Source>, notes: &Notes) -> Arc<Source> {
    let encoding = match &source.content[..] {
        bytes if let Some((encoding, _)) = Encoding::for_bom(bytes) => encoding,
        [1..=127, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, ..] => UTF_16BE,
        bytes if bytes.contains(&0) || std::str::from_utf8(bytes).is_ok() => return source,
        _ => WINDOWS_1252,
    };
    let (text, _, is_damaged) = encoding.decode(&source.content);
    if encoding == encoding_rs::UTF_8 || is_damaged || text.contains('\0') {
        return source;
    }
    notes.describe("encoding", format!("{} is read as {}", source.name, encoding.name()));
    source.with_content(source.name.clone(), text.as_bytes().into())
}

/// The text of a file, or the reason why it is not UTF-8.
pub fn decode<'a>(source: &'a Arc<Source>, notes: &Notes) -> Checked<&'a str> {
    let name = &source.name;
    let (format, help) = match source.bytes() {
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [_, 0, ..] | [0, ..] => {
            ("binary, or in another encoding", "save it as UTF-8")
        }
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            ("an archive, or a workbook that cannot be read here", "save a table as xlsx or CSV")
        }
        bytes => {
            return std::str::from_utf8(bytes).map_err(|error| {
                let span = source.span(error.valid_up_to()..error.valid_up_to() + 1);
                notes.error(Some(&span), format!("`{name}` is not UTF-8 text"), "save it as UTF-8")
            });
        }
    };
    Err(notes.error(None, format!("`{name}` is {format}, not UTF-8 text"), help))
}
