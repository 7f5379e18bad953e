//! A table with fixed keys. It reports unknown keys with the nearest name, and records which keys were
//! asked for, so that none is ignored in silence.

use std::cell::RefCell;

use crate::field::Field;
use crate::notes::{Checked, Notes, Reported};
use crate::source::Span;
use crate::tree::{Item, dotted};
use crate::wording::{nearest, quoted, suggest};

pub struct Table<'a> {
    pub notes: &'a Notes,
    name: String,
    /// The table's key; `None` for the root, or for a section that the study leaves out.
    span: Option<&'a Span>,
    known: Vec<&'static str>,
    fields: Vec<Field<'a>>,
    /// Absent keys that an unknown key was probably meant to be.
    misspelt: Vec<(&'static str, Reported)>,
    asked: RefCell<Vec<&'static str>>,
}

impl<'a> Field<'a> {
    pub fn table(self, keys: &[&'static str]) -> Checked<Table<'a>> {
        Ok(Table::new(self.item.name.clone(), Some(&self.item.key_span), self.entries()?, keys, self.notes))
    }
}

impl<'a> Table<'a> {
    pub fn root(entries: &'a [Item], keys: &[&'static str], notes: &'a Notes) -> Self {
        Table::new(
            String::new(),
            None,
            entries.iter().map(|item| Field::new(item, notes)).collect(),
            keys,
            notes,
        )
    }

    fn new(
        name: String,
        span: Option<&'a Span>,
        all: Vec<Field<'a>>,
        keys: &[&'static str],
        notes: &'a Notes,
    ) -> Self {
        let (fields, unknown): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|field| keys.contains(&field.key()));
        let mut misspelt = Vec::new();
        for field in unknown {
            let help = match field.key() {
                "seed" | "title" | "extends" if !name.is_empty() => {
                    "move it to the top of the file, above the first [section]".to_owned()
                }
                key => suggest(key, keys, "keys here"),
            };
            let reported = field.key_error(format!("unknown key {}", field.name()), help);
            let meant =
                nearest(field.key(), keys).filter(|key| fields.iter().all(|field| field.key() != *key));
            misspelt.extend(meant.map(|key| (key, reported)));
        }
        Table { notes, name, span, known: keys.to_vec(), fields, misspelt, asked: RefCell::default() }
    }

    /// Fails where the key seems to be there, misspelt.
    pub fn get(&self, key: &'static str) -> Checked<Option<Field<'a>>> {
        debug_assert!(self.known.contains(&key), "`{key}` is not among the keys of `{}`", self.name);
        self.asked.borrow_mut().push(key);
        match self.misspelt.iter().find(|(meant, _)| *meant == key) {
            Some((_, reported)) => Err(*reported),
            None => Ok(self.peek(key)),
        }
    }

    /// Looks at a key without counting it as used.
    pub fn peek(&self, key: &str) -> Option<Field<'a>> {
        self.fields.iter().copied().find(|field| field.key() == key)
    }

    pub fn read<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(Field<'a>) -> Checked<T>,
    ) -> Checked<Option<T>> {
        self.get(key)?.map(read).transpose()
    }

    pub fn require(&self, key: &'static str, help: &str) -> Checked<Field<'a>> {
        self.get(key)?
            .ok_or_else(|| self.error(format!("{} is missing", quoted(&dotted(&self.name, key))), help))
    }

    /// The entries of an inner table whose keys the user chooses; none if it is left out.
    pub fn entries(&self, key: &'static str) -> Checked<Vec<Field<'a>>> {
        Ok(self.read(key, Field::entries)?.unwrap_or_default())
    }

    /// An inner table; empty if it is left out.
    pub fn section(&self, key: &'static str, keys: &[&'static str]) -> Checked<Table<'a>> {
        Ok(self.read(key, |field| field.table(keys))?.unwrap_or_else(|| self.empty_section(key, keys)))
    }

    pub fn empty_section(&self, key: &str, keys: &[&'static str]) -> Table<'a> {
        Table::new(dotted(&self.name, key), None, Vec::new(), keys, self.notes)
    }

    /// An error about the table as a whole.
    pub fn error(&self, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.notes.error(self.span, message, help)
    }

    /// Leaves `keys` unjudged, as the key that gives them a meaning is at fault.
    pub fn pass_over(&self, keys: &[&'static str]) {
        self.asked.borrow_mut().extend(keys);
    }

    /// Sets aside each of `keys` that nothing has asked for.
    pub fn set_aside(&self, keys: &[&'static str], cause: Option<Field>, reason: &str) {
        for key in keys {
            if !self.asked.borrow().contains(key)
                && let Ok(Some(field)) = self.get(key)
            {
                field.set_aside(cause, reason);
            }
        }
    }

    /// Sets aside every key that nothing has asked for.
    pub fn set_aside_rest(&self, cause: Option<Field>, reason: &str) {
        self.set_aside(&self.known, cause, reason);
    }
}
