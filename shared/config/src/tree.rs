//! TOML values that remember where they were written, also after files are merged.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use sinodal_order::{CollectTree, Order};

use crate::encoding::decode;
use crate::keys::Position;
use crate::notes::{Checked, Notes, Repeated};
use crate::source::{Source, Span};

pub const DEEPEST_KEY: usize = 16;

#[derive(Clone)]
pub struct Item {
    /// The members of a list have the list's key and name.
    pub key: String,
    /// Dotted, from the root.
    pub name: String,
    pub key_span: Span,
    pub span: Span,
    pub value: Value,
    /// Whether an earlier layer had this key too.
    pub replaces: bool,
    /// If it was a table there, its keys.
    pub replaced_keys: Vec<String>,
}

#[derive(Clone)]
pub enum Value {
    Boolean(bool),
    Integer(i64),
    /// Not yet known to be finite.
    Number(f64),
    Text(String),
    Date(toml::value::Datetime),
    List(Vec<Item>),
    Table(Vec<Item>),
}

impl Item {
    fn in_place_of(self, earlier: &Item) -> Item {
        let replaced_keys = match &earlier.value {
            Value::Table(entries) => entries.iter().map(|entry| entry.key.clone()).collect(),
            _ => earlier.replaced_keys.clone(),
        };
        Item { replaces: true, replaced_keys, ..self }
    }

    /// An empty table under the table named `parent`.
    pub fn new(parent: &str, key: &str, key_span: Span) -> Item {
        Item {
            key: key.to_owned(),
            name: dotted(parent, key),
            span: key_span.clone(),
            key_span,
            value: Value::Table(Vec::new()),
            replaces: false,
            replaced_keys: Vec::new(),
        }
    }

    /// This item holding `parsed`, whose spans count from `offset` in the key's source.
    pub fn with_value(mut self, parsed: &Spanned<DeValue>, offset: usize) -> Item {
        let source = self.key_span.source.clone();
        self.span = source.span(parsed.span().start + offset..parsed.span().end + offset);
        self.value = match parsed.get_ref() {
            DeValue::Boolean(value) => Value::Boolean(*value),
            DeValue::Integer(integer) => match i64::from_str_radix(integer.as_str(), integer.radix()) {
                Ok(value) => Value::Integer(value),
                Err(_) if integer.radix() == 10 => {
                    Value::Number(integer.as_str().parse().unwrap_or(f64::NAN))
                }
                Err(_) => Value::Number(f64::NAN),
            },
            DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(date) => Value::Date(*date),
            DeValue::Array(members) => {
                Value::List(members.iter().map(|member| self.clone().with_value(member, offset)).collect())
            }
            DeValue::Table(table) => Value::Table(entries(table, &self.name, &source, offset)),
        };
        self
    }

    /// The latest layer that wrote any part of this item.
    pub fn layer(&self) -> usize {
        let inner = match &self.value {
            Value::Table(entries) => entries.iter().map(Item::layer).max(),
            _ => None,
        };
        self.span.source.layer.max(inner.unwrap_or(0))
    }

    /// The file that this item names, from the study's folder.
    pub fn path(&self, position: &Position) -> Option<String> {
        match &self.value {
            Value::Text(text) if position.is_path() => Some(self.span.source.resolve(text)),
            _ => None,
        }
    }

    pub fn to_toml(&self, position: &Position) -> toml::Value {
        match &self.value {
            Value::Boolean(value) => (*value).into(),
            Value::Integer(value) => (*value).into(),
            Value::Number(value) => (*value).into(),
            Value::Text(text) => self.path(position).unwrap_or_else(|| text.clone()).into(),
            Value::Date(date) => (*date).into(),
            Value::List(members) => {
                toml::Value::Array(members.iter().map(|member| member.to_toml(position)).collect())
            }
            Value::Table(entries) => to_toml(entries, position).into(),
        }
    }
}

pub fn dotted(parent: &str, key: &str) -> String {
    if parent.is_empty() { key.to_owned() } else { format!("{parent}.{key}") }
}

pub fn to_toml(entries: &[Item], position: &Position) -> toml::Table {
    entries.iter().map(|item| (item.key.clone(), item.to_toml(&position.entry(&item.key)))).collect()
}

fn entries(table: &DeTable, parent: &str, source: &Arc<Source>, offset: usize) -> Vec<Item> {
    let mut items: Vec<Item> = table
        .iter()
        .map(|(key, value)| {
            let key_span = source.span(key.span().start + offset..key.span().end + offset);
            Item::new(parent, key.get_ref(), key_span).with_value(value, offset)
        })
        .collect();
    items.order_by_key(|item| item.key_span.range.start);
    items
}

pub fn parse(source: &Arc<Source>, notes: &Notes) -> Checked<Vec<Item>> {
    let text = decode(source, notes)?;
    let (table, errors) = DeTable::parse_recoverable(text);
    let mut repeated = Repeated::new(notes);
    let mut lines_reported: Vec<Range<usize>> = Vec::new();
    for error in &errors {
        let range = error.span().unwrap_or(0..0);
        // TOML wants a key such as β in quotes, though it reads one without them.
        if error.message().contains("unquoted key")
            && text.get(range.start..).is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
        {
            continue;
        }
        // After its first error, the rest of a line means little.
        if lines_reported.iter().rev().take(8).any(|line| line.contains(&range.start)) {
            continue;
        }
        let (before, after) = text.split_at(text.floor_char_boundary(range.start));
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        lines_reported.push(line_start..before.len() + after.find('\n').unwrap_or(after.len()) + 1);
        repeated.add(|| {
            let message = format!("this is not valid TOML: {}", error.message());
            notes.error(Some(&source.span(range)), message, syntax_help(error.message()))
        });
    }
    repeated.finish()?;
    Ok(entries(table.get_ref(), "", source, 0))
}

fn syntax_help(message: &str) -> &'static str {
    if message.contains("duplicate") {
        "give each key and each [section] once"
    } else if message.contains("unquoted key") {
        "put a key with other characters than letters, digits, _ and - in quotes"
    } else if message.contains("escape") {
        "write a path with /, or put the text in 'single quotes'"
    } else {
        "write `key = value`, with text and expressions in quotes and numbers as 0.5 or 1e-3"
    }
}

/// Tables merge key by key, and keep the order of `base`. Anything else is replaced.
pub fn merge(base: &mut Vec<Item>, later: Vec<Item>) {
    let positions: BTreeMap<String, usize> = base.iter().map(|item| item.key.clone()).zip(0..).collect_tree();
    for item in later {
        let Some(&position) = positions.get(&item.key) else {
            base.push(item);
            continue;
        };
        match (&mut base[position].value, item.value) {
            (Value::Table(earlier), Value::Table(entries)) => merge(earlier, entries),
            (_, value) => base[position] = Item { value, ..item }.in_place_of(&base[position]),
        }
    }
}

/// Puts `leaf` under the nested `tables`, which are made where they are missing.
pub fn insert(entries: &mut Vec<Item>, tables: &[Item], leaf: Item) {
    let Some((table, inner)) = tables.split_first() else { return put(entries, leaf) };
    match entries.iter_mut().find(|item| item.key == table.key).map(|item| &mut item.value) {
        Some(Value::Table(existing)) => insert(existing, inner, leaf),
        _ => {
            let mut fresh = Vec::new();
            insert(&mut fresh, inner, leaf);
            put(entries, Item { value: Value::Table(fresh), ..table.clone() });
        }
    }
}

/// Replaces the item with the same key, in its place, or adds a new one.
fn put(entries: &mut Vec<Item>, item: Item) {
    match entries.iter_mut().find(|earlier| earlier.key == item.key) {
        Some(earlier) => *earlier = item.in_place_of(earlier),
        None => entries.push(item),
    }
}
