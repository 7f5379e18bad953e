//! YAML as the same tree that a study's TOML becomes, with every scalar as text.

use std::sync::Arc;

use saphyr_parser::{Event, Parser};
use sinodal_config::tree::{DEEPEST_KEY, Item, Value};
use sinodal_config::{Checked, Notes, Source, decode};

/// A problem's YAML only lists files.
const MOST_BYTES: usize = 1 << 17;

/// A table or list that has begun, and the key whose value comes next.
struct Open {
    item: Item,
    key: Option<Item>,
}

pub fn parse(source: &Arc<Source>, notes: &Notes) -> Checked<Item> {
    let text = decode(source, notes)?;
    let help = "a PEtab problem's YAML holds `format_version` and the names of its files";
    if text.len() > MOST_BYTES {
        return Err(notes.error(None, format!("`{}` is too large for a PEtab problem", source.name), help));
    }
    // The parser counts characters.
    let offsets: Vec<usize> = text.char_indices().map(|(offset, _)| offset).collect();
    let offset = |marker: saphyr_parser::Marker| offsets.get(marker.index()).copied().unwrap_or(text.len());
    let (mut open, mut root): (Vec<Open>, _) = (Vec::new(), None);
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            let span = source.span(offset(*error.marker())..offset(*error.marker()));
            notes.error(Some(&span), format!("this is not valid YAML: {}", error.info()), help)
        })?;
        let span = source.span(offset(span.start)..offset(span.end).max(offset(span.start)));
        let refuse = |message: &str| Err(notes.error(Some(&span), message, help));
        let value = match event {
            Event::Scalar(text, ..) => Some(Value::Text(text.into_owned())),
            Event::SequenceStart(..) => Some(Value::List(Vec::new())),
            Event::MappingStart(..) => Some(Value::Table(Vec::new())),
            Event::SequenceEnd | Event::MappingEnd => None,
            Event::Alias(_) => return refuse("YAML aliases are not supported"),
            _ => continue,
        };
        if root.is_some() || open.len() > DEEPEST_KEY {
            return refuse("this is more YAML than a PEtab problem has");
        }
        if let Some(value) = value {
            let slot = match open.last_mut() {
                None => Item::new("", "", span.clone()),
                Some(Open { item: table @ Item { value: Value::Table(_), .. }, key: key @ None }) => {
                    let (Value::Text(name), Value::Table(entries)) = (&value, &table.value) else {
                        return refuse("a key must be a plain name");
                    };
                    if entries.iter().any(|entry| entry.key == *name) {
                        return refuse("this key is given twice");
                    }
                    *key = Some(Item::new(&table.name, name, span));
                    continue;
                }
                Some(Open { item, key }) => key.take().unwrap_or_else(|| Item {
                    name: item.name.clone(),
                    ..Item::new("", &item.key, item.key_span.clone())
                }),
            };
            let is_whole = matches!(value, Value::Text(_));
            open.push(Open { item: Item { span, value, ..slot }, key: None });
            if !is_whole {
                continue;
            }
        }
        let closed = open.pop().map(|closed| closed.item);
        match open.last_mut().map(|parent| &mut parent.item.value) {
            Some(Value::List(members) | Value::Table(members)) => members.extend(closed),
            _ => root = closed,
        }
    }
    root.filter(|root| matches!(root.value, Value::Table(_)))
        .ok_or_else(|| notes.error(None, format!("`{}` is not a PEtab problem", source.name), help))
}
