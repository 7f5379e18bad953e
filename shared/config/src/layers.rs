//! One tree from a study, the files that it extends and its overrides.

use std::ops::Range;
use std::sync::Arc;

use toml::de::DeValue;

use crate::bundle::Bundle;
use crate::encoding::in_utf8;
use crate::field::Field;
use crate::files::Files;
use crate::key;
use crate::notes::{Checked, Notes, check_all};
use crate::source::{OVERRIDE_LAYER, STUDY_LAYER, Source};
use crate::tree::{self, DEEPEST_KEY, Item, Value};

key! {
    /// A study to build on, which counts only by its values.
    pub EXTENDS = "extends": Text;
}

const MOST_BASES: usize = STUDY_LAYER;

/// The study that a file of another format stands for, or `None` for TOML.
pub type StandIn = fn(&Arc<Source>) -> Option<Vec<Item>>;

/// The study at `entry`, merged over its chain of bases.
pub fn read(entry: &str, stand_in: StandIn, files: &mut Files, notes: &Notes) -> Checked<Vec<Item>> {
    let mut source = in_utf8(files.open(entry, STUDY_LAYER, None, notes)?, notes);
    let mut chain = vec![Bundle::name_for(entry)];
    let mut later = Vec::new();
    loop {
        // A study file counts by its values, and not by its comments or layout.
        files.account_for(&source.path);
        let name = source.path.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
        notes.written.borrow_mut().push((name, String::from_utf8_lossy(source.bytes()).into_owned()));
        let mut entries = stand_in(&source).map_or_else(|| tree::parse(&source, notes), Ok)?;
        let Some(position) = entries.iter().position(|item| item.key == EXTENDS.name) else {
            for layer in later.into_iter().rev() {
                tree::merge(&mut entries, layer);
            }
            return Ok(entries);
        };
        let extends = entries.remove(position);
        let field = Field::new(&extends, notes);
        let path = source.resolve(field.text()?);
        let name = Bundle::name_for(&path);
        // A circle through `..` or a link has a new name on each lap, and only the limit ends it.
        if chain.contains(&name) || source.layer == 0 {
            let message = if chain.contains(&name) {
                format!("`extends` goes round in a circle: {} -> {name}", chain.join(" -> "))
            } else {
                format!("`extends` goes round in a circle, or through more than {MOST_BASES} files")
            };
            return Err(field.error(message, "end the chain with a file that extends nothing"));
        }
        chain.push(name);
        later.push(entries);
        source = in_utf8(files.open(&path, source.layer - 1, Some(&extends.span), notes)?, notes);
    }
}

/// Applies each `KEY=VALUE` in turn. The value replaces whatever the key held, a table too.
pub fn apply_overrides(root: &mut Vec<Item>, overrides: &[String], notes: &Notes) -> Checked<()> {
    check_all(overrides.iter().map(|text| apply_override(root, text, notes))).map(drop)
}

fn apply_override(root: &mut Vec<Item>, text: &str, notes: &Notes) -> Checked<()> {
    let text = text.trim_start_matches('\u{FEFF}');
    let source = Arc::new(Source {
        name: "--set".to_owned(),
        path: String::new(),
        layer: OVERRIDE_LAYER,
        content: text.as_bytes().into(),
    });
    let refuse = |range, message: &str, help: &str| notes.error(Some(&source.span(range)), message, help);
    let Some((keys, value_range)) = split_override(text) else {
        let help = "write a dotted key and a value, as in --set experiment.starts=8";
        return Err(refuse(0..text.len(), "an override must have the form KEY=VALUE", help));
    };
    if keys[0].0 == EXTENDS.name {
        return Err(refuse(keys[0].1.clone(), "`extends` cannot be overridden", "write it in a study file"));
    }

    let mut parent = String::new();
    let items = keys.into_iter().map(|(key, range)| {
        let item = Item::new(&parent, key, source.span(range));
        parent.clone_from(&item.name);
        item
    });
    let mut tables: Vec<Item> = items.collect();
    let Some(leaf) = tables.pop() else { return Ok(()) };
    let written = &text[value_range.clone()];
    let leaf = match DeValue::parse(written) {
        Ok(parsed) => leaf.with_value(&parsed, value_range.start),
        Err(error) if written.starts_with(['[', '{', '"', '\'']) => {
            let message = format!("this is not a TOML value: {}", error.message());
            let help = "keep the quotes from the shell, as in --set 'experiment.method=[\"es\", \"lm\"]'";
            return Err(refuse(value_range, &message, help));
        }
        // The shell has taken the quotes.
        Err(_) => Item { span: source.span(value_range), value: Value::Text(written.to_owned()), ..leaf },
    };
    tree::insert(root, &tables, leaf);
    Ok(())
}

type Key<'a> = (&'a str, Range<usize>);

/// The parts of the key, and the place of the value. Unlike in a file, `β` needs no quotes.
fn split_override(text: &str) -> Option<(Vec<Key<'_>>, Range<usize>)> {
    let offset = |rest: &str| text.len() - rest.len();
    let mut keys = Vec::new();
    let mut rest = text.trim_start();
    while keys.len() < DEEPEST_KEY {
        let (key, after) = match rest.chars().next()? {
            quote @ ('"' | '\'') => rest[1..].split_once(quote)?,
            _ => rest.split_at(rest.find(|next: char| matches!(next, '.' | '=') || next.is_whitespace())?),
        };
        if key.is_empty() {
            return None;
        }
        keys.push((key, offset(rest)..offset(after)));
        if let Some(value) = after.trim_start().strip_prefix('=').map(str::trim_start) {
            return (!value.is_empty()).then(|| (keys, offset(value)..text.trim_end().len()));
        }
        rest = after.trim_start().strip_prefix('.')?.trim_start();
    }
    None
}
