//! A list of names, which may be very long, for keys and values to choose from.

use std::collections::BTreeMap;

use crate::field::Field;
use crate::notes::{Checked, check_all};
use crate::source::Span;
use crate::wording::{quoted, suggest};

pub struct Names<'a> {
    all: &'a [&'a str],
    /// Of the first, where a name repeats.
    positions: BTreeMap<&'a str, usize>,
    /// What one of them is, for an error.
    noun: &'a str,
}

impl<'a> Names<'a> {
    pub fn new(all: &'a [&'a str], noun: &'a str) -> Names<'a> {
        let positions = all.iter().enumerate().rev().map(|(position, name)| (*name, position)).collect();
        Names { all, positions, noun }
    }

    pub fn position_of_key(&self, entry: Field) -> Checked<usize> {
        self.position(entry.key(), &entry.item.key_span, entry)
    }

    /// The positions of the distinct names that `list` holds, each with its member.
    pub fn selected_by<'f>(&self, list: Field<'f>) -> Checked<Vec<(usize, Field<'f>)>> {
        let mut is_taken = vec![false; self.all.len()];
        check_all(list.at_least_one()?.into_iter().map(|member| {
            let position = self.position(member.text()?, &member.item.span, member)?;
            if std::mem::replace(&mut is_taken[position], true) {
                return Err(member.error(format!("`{}` is listed twice", self.all[position]), "list it once"));
            }
            Ok((position, member))
        }))
    }

    fn position(&self, name: &str, written_at: &Span, field: Field) -> Checked<usize> {
        if let Some(&position) = self.positions.get(name) {
            return Ok(position);
        }
        field.notes.has_room()?;
        let help = suggest(name, self.all, &format!("{}s", self.noun));
        Err(field.notes.error(Some(written_at), format!("unknown {} {}", self.noun, quoted(name)), help))
    }
}
