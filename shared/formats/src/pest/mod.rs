//! PEST's template and instruction files, after sections 2.3 and 2.4 of the PEST++ manual.
//!
//! They are read as bytes, since a column is a byte and a model's files need not be UTF-8.

mod instructions;
mod numbers;
mod reading;
mod template;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use instructions::Instructions;
pub use numbers::{as_written, write_number};
pub use template::Template;

#[derive(Debug)]
pub struct SyntaxError {
    pub span: Range<usize>,
    pub message: String,
    pub help: &'static str,
}

fn error(span: Range<usize>, message: impl Into<String>, help: &'static str) -> SyntaxError {
    SyntaxError { span, message: message.into(), help }
}

/// Each with its offset, and without its line break.
fn lines(content: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    content.split_inclusive(|&byte| byte == b'\n').scan(0, |next, line| {
        let offset = std::mem::replace(next, *next + line.len());
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        Some((offset, line.strip_suffix(b"\r").unwrap_or(line)))
    })
}

/// The delimiter on the first line, after one of `words`. It is punctuation, and none of `barred`.
fn delimiter(content: &[u8], words: [&str; 2], barred: &[u8], help: &'static str) -> Result<u8, SyntaxError> {
    let (_, line) = lines(content).next().unwrap_or_default();
    let (word, rest) = line.trim_ascii().split_at_checked(3).unwrap_or_default();
    let is_known = words.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()));
    match rest.trim_ascii() {
        &[mark] if is_known && mark.is_ascii_punctuation() && !barred.contains(&mark) => Ok(mark),
        _ => {
            Err(error(0..line.len(), format!("the first line must be `{}` and a delimiter", words[0]), help))
        }
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.trim_ascii()).into_owned()
}
