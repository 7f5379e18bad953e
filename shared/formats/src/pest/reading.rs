//! Following instructions through a model's output file.

use std::ops::Range;

use super::instructions::{Extent, Instructions, Item};
use super::numbers::read_number;
use super::{lines, text};

const LONGEST_QUOTE: usize = 60;

struct Cursor<'a, Below> {
    below: Below,
    line: &'a [u8],
    line_number: usize,
    /// How many characters of the line are behind the cursor or under it.
    column: usize,
}

impl Instructions {
    /// Adds a value for each observation, or says where the output departs from the instructions.
    pub fn read(&self, output: &[u8], values: &mut Vec<f64>) -> Result<(), String> {
        let below = lines(output).map(|(_, line)| line);
        let mut cursor = Cursor { below, line: &[], line_number: 0, column: 0 };
        for line in &self.lines {
            cursor.follow(&line.items, values).map_err(|fault| {
                format!("at line {}, {fault} (instruction line {})", cursor.line_number, line.number)
            })?;
        }
        Ok(())
    }
}

fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

fn is_separator(byte: u8) -> bool {
    is_blank(byte) || byte == b','
}

fn quoted(bytes: &[u8]) -> String {
    format!("`{}`", text(&bytes[..bytes.len().min(LONGEST_QUOTE)]))
}

impl<'a, Below: Iterator<Item = &'a [u8]>> Cursor<'a, Below> {
    fn follow(&mut self, items: &[Item], values: &mut Vec<f64>) -> Result<(), String> {
        // A primary marker and the markers straight after it must all be on one line.
        let opening: Vec<&[u8]> = items.iter().map_while(|item| marker(Some(item))).collect();
        while !opening.is_empty() {
            self.advance().ok_or_else(|| {
                let markers: Vec<String> = opening.iter().map(|marker| quoted(marker)).collect();
                format!("the file ends without {}", markers.join(" followed by "))
            })?;
            if opening.iter().all(|marker| self.pass(marker).is_some()) {
                break;
            }
        }
        for (position, item) in items.iter().enumerate().skip(opening.len()) {
            match item {
                Item::Advance(count) => {
                    (0..*count).try_for_each(|_| self.advance()).ok_or("the file ends too early")?
                }
                Item::Marker(marker) => self
                    .pass(marker)
                    .ok_or_else(|| format!("the rest of the line has no {}", quoted(marker)))?,
                // The manual takes a comma for a blank and PEST++ does not, so it serves where no blank does.
                Item::Whitespace => (self.pass_gap(is_blank).or_else(|| self.pass_gap(is_separator)))
                    .ok_or("`w` finds nothing after the next blank")?,
                Item::Tab(column) => self.column = *column,
                Item::Read(name, extent) => {
                    let token = self.take(extent, marker(items.get(position + 1)));
                    let token = token.ok_or_else(|| {
                        format!("there is nothing to read for `{}`", name.as_deref().unwrap_or("dum"))
                    })?;
                    if let Some(name) = name {
                        let fault = || format!("{} is not a number, for `{name}`", quoted(token));
                        values.push(read_number(token).ok_or_else(fault)?);
                    }
                }
            }
        }
        Ok(())
    }

    fn advance(&mut self) -> Option<()> {
        (self.line, self.column) = (self.below.next()?, 0);
        self.line_number += 1;
        Some(())
    }

    fn first(&self, from: usize, matches: impl Fn(u8) -> bool) -> Option<usize> {
        (from..self.line.len()).find(|&at| matches(self.line[at]))
    }

    fn find(&self, from: usize, marker: &[u8]) -> Option<usize> {
        Some(from + self.line.get(from..)?.windows(marker.len()).position(|window| window == marker)?)
    }

    fn pass(&mut self, marker: &[u8]) -> Option<()> {
        self.column = self.find(self.column, marker)? + marker.len();
        Some(())
    }

    fn pass_gap(&mut self, is_gap: fn(u8) -> bool) -> Option<()> {
        self.column = self.first(self.first(self.column, is_gap)?, |byte| !is_gap(byte))?;
        Some(())
    }

    /// Never empty.
    fn take(&mut self, extent: &Extent, next_marker: Option<&[u8]>) -> Option<&'a [u8]> {
        let token_end = |from| self.first(from, is_separator).unwrap_or(self.line.len());
        let columns: Range<usize> = match extent {
            Extent::Fixed(columns) => columns.start..columns.end.min(self.line.len()),
            Extent::SemiFixed(columns) => {
                let inside = self
                    .first(columns.start, |byte| !is_separator(byte))
                    .filter(|at| columns.contains(at))?;
                let start =
                    self.line[..inside].iter().rposition(|&byte| is_separator(byte)).map_or(0, |at| at + 1);
                start..token_end(inside)
            }
            Extent::Free => {
                let start = self.first(self.column, |byte| !is_separator(byte))?;
                let at_marker = next_marker.and_then(|marker| self.find(start + 1, marker));
                start..token_end(start).min(at_marker.unwrap_or(usize::MAX))
            }
        };
        self.column = columns.end;
        Some(self.line.get(columns)?.trim_ascii()).filter(|token| !token.is_empty())
    }
}

fn marker(item: Option<&Item>) -> Option<&[u8]> {
    if let Item::Marker(marker) = item? { Some(marker) } else { None }
}
