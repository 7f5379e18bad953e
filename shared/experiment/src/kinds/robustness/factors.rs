//! `[robustness.vary]`: keys of the study, and the levels that each takes.

use std::sync::Arc;

use sinodal_config::keys::{Keys, Position};
use sinodal_config::tree::{self, Item, Value};
use sinodal_config::{Checked, FACTOR_LAYER, Field, Source, Span, check_all};

pub(super) const MOST_CELLS: usize = 10_000;
/// These say what the whole run is, so no cell can have its own.
const FIXED_KEYS: &[&str] = &["extends", "title", "units", "robustness.replicates", "robustness.vary"];

pub(super) struct Factor {
    /// The tables on the way to the key, outermost first.
    tables: Vec<Item>,
    /// Each as it will stand in the study.
    pub(super) levels: Vec<Item>,
}

impl Factor {
    pub(super) fn name(&self) -> &str {
        &self.levels[0].name
    }

    /// The levels, with each path from the study's folder.
    pub(super) fn values(&self, root_keys: Keys) -> Vec<toml::Value> {
        let keys = self.tables.iter().chain(&self.levels[..1]).map(|item| &item.key);
        let position = keys.fold(Position::root(root_keys), |position, key| position.entry(key));
        self.levels.iter().map(|level| level.to_toml(&position)).collect()
    }

    pub(super) fn apply(&self, level: usize, root: &mut Vec<Item>) {
        tree::insert(root, &self.tables, self.levels[level].clone());
    }
}

/// In the order of the file. A key may be quoted whole, or written as nested tables.
pub(super) fn read(entries: Vec<Field>, root: &[Item], root_keys: Keys) -> Checked<Vec<Factor>> {
    let mut written = Vec::new();
    entries.into_iter().for_each(|entry| flatten(entry, "", &mut written));
    check_all(written.iter().enumerate().map(|(position, (key, field))| {
        let overlaps = |other: &str| is_within(key, other) || is_within(other, key);
        if let Some(fixed) = FIXED_KEYS.iter().find(|fixed| overlaps(fixed)) {
            return Err(
                field.key_error(format!("`{fixed}` cannot be varied"), "remove it from [robustness.vary]")
            );
        }
        // A later factor may refine a table that an earlier one sets, but must not undo it.
        if let Some((earlier, _)) = written[..position].iter().find(|(earlier, _)| is_within(earlier, key)) {
            return Err(field.key_error(
                format!("`{key}` would overwrite the levels of `{earlier}`"),
                "keep one of them, or swap them",
            ));
        }
        factor(key, *field, root, root_keys)
    }))
}

fn is_within(key: &str, table: &str) -> bool {
    key.strip_prefix(table).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn flatten<'a>(field: Field<'a>, prefix: &str, written: &mut Vec<(String, Field<'a>)>) {
    let key = tree::dotted(prefix, field.key());
    match field.peek_entries() {
        entries if entries.is_empty() => written.push((key, field)),
        entries => entries.into_iter().for_each(|entry| flatten(entry, &key, written)),
    }
}

fn factor(key: &str, field: Field, root: &[Item], root_keys: Keys) -> Checked<Factor> {
    let Value::List(levels) = &field.item.value else {
        return Err(field.wrong_type("a list of levels", "write \"data.noise.level\" = [0.05, 0.1]"));
    };
    if levels.is_empty() {
        return Err(field.error(format!("`{key}` has no levels"), "list at least one"));
    }
    if levels.len() > MOST_CELLS {
        let message = format!("`{key}` has {} levels", levels.len());
        return Err(field.key_error(message, format!("keep to {MOST_CELLS} cells")));
    }
    if key.split('.').any(str::is_empty) || key.split('.').count() > tree::DEEPEST_KEY {
        return Err(
            field.key_error("this is not a key of a study", "write a dotted key, as in \"data.noise.level\"")
        );
    }
    if find(root, key).is_some_and(|item| item.span.source.is_override()) {
        return Err(field.key_error(
            format!("`{key}` is varied, so its `--set` would have no effect"),
            "set its levels instead",
        ));
    }

    let written = &field.item.span.source;
    let (name, path, content) = (written.name.clone(), written.path.clone(), written.content.clone());
    let source = Arc::new(Source { name, path, content, layer: FACTOR_LAYER });
    let mut tables: Vec<Item> = Vec::new();
    for part in key.split('.') {
        let parent = tables.last().map_or("", |table| &table.name);
        tables.push(Item::new(parent, part, moved(&field.item.key_span, &source)));
    }
    let leaf = tables.pop().expect("a key has at least one part");
    let levels: Vec<Item> = levels.iter().map(|level| placed(level, leaf.clone(), &source)).collect();
    let factor = Factor { tables, levels };
    let values = factor.values(root_keys);
    if let Some(repeat) = (1..values.len()).find(|&later| values[..later].contains(&values[later])) {
        return Err(Field::new(&factor.levels[repeat], field.notes)
            .error(format!("`{key}` has this level twice"), "remove one"));
    }
    Ok(factor)
}

fn find<'a>(entries: &'a [Item], key: &str) -> Option<&'a Item> {
    let (first, rest) = key.split_once('.').map_or((key, None), |(first, rest)| (first, Some(rest)));
    let item = entries.iter().find(|item| item.key == first)?;
    match (&item.value, rest) {
        (_, None) => Some(item),
        (Value::Table(inner), Some(rest)) => find(inner, rest),
        _ => None,
    }
}

fn moved(span: &Span, source: &Arc<Source>) -> Span {
    source.span(span.range.clone())
}

/// `level`'s value under `place`'s name, so that it is judged as that key and errors still point at the level.
fn placed(level: &Item, place: Item, source: &Arc<Source>) -> Item {
    let value = match &level.value {
        Value::List(members) => {
            Value::List(members.iter().map(|member| placed(member, place.clone(), source)).collect())
        }
        Value::Table(entries) => {
            let inner = |entry: &Item| Item::new(&place.name, &entry.key, moved(&entry.key_span, source));
            Value::Table(entries.iter().map(|entry| placed(entry, inner(entry), source)).collect())
        }
        plain => plain.clone(),
    };
    Item { span: moved(&level.span, source), value, ..place }
}
