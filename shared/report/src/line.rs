//! A line of a CSV file. Numbers are written in the shortest form that reads back to the same bits.

use std::io::{self, Write};

/// One row at a time. A sweep writes millions, so numbers skip the scan for characters to quote.
#[derive(Default)]
pub struct Line(Vec<u8>);

impl Line {
    /// Writes a file's first line, and is then ready for its rows.
    pub fn after_header<'a>(
        out: &mut impl Write,
        names: impl IntoIterator<Item = &'a str>,
    ) -> io::Result<Line> {
        let mut line = Line::default();
        names.into_iter().for_each(|name| line.text(name));
        line.finish(out).map(|()| line)
    }

    pub fn integer(&mut self, value: u64) {
        self.0.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
        self.0.push(b',');
    }

    pub fn signed(&mut self, value: i64) {
        self.0.extend(if value < 0 { &b"-"[..] } else { &[] });
        self.integer(value.unsigned_abs());
    }

    /// A value that is not finite leaves the cell empty.
    pub fn number(&mut self, value: f64) {
        if value.is_finite() {
            self.0.extend_from_slice(zmij::Buffer::new().format_finite(value).as_bytes());
        }
        self.0.push(b',');
    }

    /// A leading apostrophe keeps a spreadsheet from running the text as a formula.
    pub fn text(&mut self, text: &str) {
        let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
        if text.contains([',', ';', '"', '\t', '\r', '\n']) {
            self.0.extend_from_slice(format!("\"{guard}{}\"", text.replace('"', "\"\"")).as_bytes());
        } else {
            self.0.extend_from_slice(guard.as_bytes());
            self.0.extend_from_slice(text.as_bytes());
        }
        self.0.push(b',');
    }

    pub fn finish(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.0.pop();
        self.0.push(b'\n');
        let written = out.write_all(&self.0);
        self.0.clear();
        written
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_back(mut line: Line) -> Vec<String> {
        let mut bytes = Vec::new();
        line.finish(&mut bytes).unwrap();
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(bytes.as_slice());
        reader.records().next().unwrap().unwrap().iter().map(str::to_owned).collect()
    }

    #[test]
    fn text_stays_text() {
        let mut line = Line::default();
        for text in ["=1+1", "@sum", "a,\"b\"\nc", "-x;=2", "β"] {
            line.text(text);
        }
        assert_eq!(read_back(line), ["'=1+1", "'@sum", "a,\"b\"\nc", "'-x;=2", "β"]);
    }

    #[test]
    fn numbers_round_trip() {
        let values = [0.1 + 0.2, -0.0, 5e-324, f64::MAX, 1.0 / 3.0, 1e21];
        let mut line = Line::default();
        values.iter().for_each(|&value| line.number(value));
        line.number(f64::NAN);
        let cells = read_back(line);
        for (cell, value) in cells.iter().zip(values) {
            assert_eq!(cell.parse::<f64>().unwrap().to_bits(), value.to_bits());
        }
        assert_eq!(cells[values.len()], "");
    }
}
