//! A table with fixed keys. It reports unknown keys with the nearest name, and records which keys were
//! asked for, so that none is ignored in silence.

use std::cell::RefCell;

use crate::field::Field;
use crate::keys::shape::Section;
use crate::keys::{Declared, Key, KeySet, Read, Readable};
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
    pub fn table(self, keys: impl KeySet) -> Checked<Table<'a>> {
        Ok(Table::new(self.item.name.clone(), Some(&self.item.key_span), self.entries()?, keys, self.notes))
    }
}

impl<'a> Table<'a> {
    pub fn root(entries: &'a [Item], keys: impl KeySet, notes: &'a Notes) -> Self {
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
        keys: impl KeySet,
        notes: &'a Notes,
    ) -> Self {
        let (suggestions, keys) = (keys.suggestions(), &keys.names());
        let (fields, unknown): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|field| keys.contains(&field.key()));
        let mut misspelt = Vec::new();
        for field in unknown {
            let help = match field.key() {
                "seed" | "title" | "extends" if !name.is_empty() => {
                    "move it to the top of the file, above the first [section]".to_owned()
                }
                key => suggest(key, &suggestions, "keys here"),
            };
            let reported = field.key_error(format!("unknown key {}", field.name()), help);
            let meant = nearest(field.key(), &suggestions)
                .filter(|key| fields.iter().all(|field| field.key() != *key));
            misspelt.extend(meant.map(|key| (key, reported)));
        }
        Table { notes, name, span, known: keys.to_vec(), fields, misspelt, asked: RefCell::default() }
    }

    /// Fails where the key seems to be there, misspelt.
    pub fn get(&self, key: impl Declared) -> Checked<Option<Field<'a>>> {
        self.ask(key.name())
    }

    fn ask(&self, key: &'static str) -> Checked<Option<Field<'a>>> {
        debug_assert!(self.known.contains(&key), "`{key}` is not among the keys of `{}`", self.name);
        self.asked.borrow_mut().push(key);
        match self.misspelt.iter().find(|(meant, _)| *meant == key) {
            Some((_, reported)) => Err(*reported),
            None => Ok(self.find(key)),
        }
    }

    /// Looks at a key without counting it as used.
    pub fn peek(&self, key: impl Declared) -> Option<Field<'a>> {
        self.find(key.name())
    }

    fn find(&self, name: &str) -> Option<Field<'a>> {
        self.fields.iter().copied().find(|field| field.key() == name)
    }

    /// As the key is declared: of its type, within its limits, and its default if it is left out.
    pub fn value<K: Readable>(&self, key: K) -> Checked<K::Value<'a>> {
        key.value(self.get(key)?)
    }

    /// As [`Self::value`], of a key that may not be left out.
    pub fn required<S: Read>(&self, key: Key<S>, help: &str) -> Checked<S::Value<'a>> {
        key.read(self.require(key, help)?)
    }

    /// For a key with a reader of its own.
    pub fn read<T>(
        &self,
        key: impl Declared,
        read: impl FnOnce(Field<'a>) -> Checked<T>,
    ) -> Checked<Option<T>> {
        self.get(key)?.map(read).transpose()
    }

    pub fn require(&self, key: impl Declared, help: &str) -> Checked<Field<'a>> {
        self.get(key)?.ok_or_else(|| {
            self.error(format!("{} is missing", quoted(&dotted(&self.name, key.name()))), help)
        })
    }

    /// The entries of an inner table whose keys the user chooses; none if it is left out.
    pub fn entries(&self, key: impl Declared) -> Checked<Vec<Field<'a>>> {
        Ok(self.read(key, Field::entries)?.unwrap_or_default())
    }

    /// An inner table; empty if it is left out.
    pub fn inner(&self, key: Key<Section>) -> Checked<Table<'a>> {
        self.section(key, key.shape.0)
    }

    /// As [`Self::inner`], where its keys depend on its kind.
    pub fn section(&self, key: impl Declared, keys: impl KeySet) -> Checked<Table<'a>> {
        Ok(self.read(key, |field| field.table(keys))?.unwrap_or_else(|| self.empty_section(key, keys)))
    }

    pub fn empty_section(&self, key: impl Declared, keys: impl KeySet) -> Table<'a> {
        Table::new(dotted(&self.name, key.name()), None, Vec::new(), keys, self.notes)
    }

    /// An error about the table as a whole.
    pub fn error(&self, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.notes.error(self.span, message, help)
    }

    /// Leaves `keys` unjudged, as the key that gives them a meaning is at fault.
    pub fn pass_over(&self, keys: impl KeySet) {
        self.asked.borrow_mut().extend(keys.names());
    }

    /// Sets aside each of `keys` that nothing has asked for.
    pub fn set_aside(&self, keys: impl KeySet, cause: Option<Field>, reason: &str) {
        self.set_aside_named(&keys.names(), cause, reason);
    }

    fn set_aside_named(&self, names: &[&'static str], cause: Option<Field>, reason: &str) {
        for key in names {
            if !self.asked.borrow().contains(key)
                && let Ok(Some(field)) = self.ask(key)
            {
                field.set_aside(cause, reason);
            }
        }
    }

    /// Sets aside every key that nothing has asked for.
    pub fn set_aside_rest(&self, cause: Option<Field>, reason: &str) {
        self.set_aside_named(&self.known, cause, reason);
    }
}
