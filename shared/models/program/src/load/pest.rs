//! `templates` and `instructions`: each maps a file of the program to a file in PEST's format.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use sinodal_config::keys::Key;
use sinodal_config::keys::shape::Named;
use sinodal_config::wording::quoted;
use sinodal_config::{Bundle, Checked, Field, Files, Repeated, Source, Table, check_all, keys};
use sinodal_formats::pest::{Instructions, SyntaxError, Template};
use sinodal_order::Order;
use sinodal_study::model_keys::LET;
use sinodal_study::{Coefficient, Parameters};

use crate::Input;

// The files that these name are in the program's id.
keys! { pub(super) KEYS:
    /// Each file that the program reads, with the PEST template that makes it.
    TEMPLATES = "templates": Named(&Text);
    /// Each file that the program writes, with the PEST instructions that read it.
    INSTRUCTIONS = "instructions": Named(&Text);
}

pub(super) struct Templates<'a> {
    pub(super) files: Vec<(String, Template)>,
    pub(super) inputs: Vec<Input>,
    pub(super) coefficients: Vec<Coefficient<'a>>,
}

pub(super) struct Readings<'a> {
    pub(super) files: Vec<(String, Instructions)>,
    pub(super) observations: Vec<(String, Field<'a>)>,
}

struct Opened<'a, T> {
    entry: Field<'a>,
    /// Of the program's file.
    name: String,
    source: Arc<Source>,
    parsed: T,
}

/// A field names a parameter, a `let` or else a data column, in any case.
pub(super) fn read_templates<'a>(
    table: &Table<'a>,
    parameters: &Parameters<'a>,
    files: &mut Files,
) -> Checked<Option<Templates<'a>>> {
    let Some(opened) = open_all(table, TEMPLATES, files, Template::parse)? else { return Ok(None) };
    parameters.complete?;
    let lets = table.peek(LET).map_or(Vec::new(), Field::peek_entries);
    let mut names = parameters.names();
    let first_let = names.len();
    names.extend(lets.iter().map(|field| field.key()));
    let mut by_folded_name: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (index, name) in names.iter().enumerate() {
        by_folded_name.entry(name.to_lowercase()).or_default().push(index);
    }
    let resolve = |name: &str| match by_folded_name.get(&name.to_lowercase())?.as_slice() {
        [only] => Some(*only),
        several => several.iter().copied().find(|&index| names[index] == name),
    };

    let mut read = Templates { files: Vec::new(), inputs: Vec::new(), coefficients: Vec::new() };
    let mut inputs_by_name = BTreeMap::new();
    for Opened { name, source, parsed: mut template, .. } in opened {
        for field in &mut template.fields {
            let index = resolve(&field.name);
            field.input = *inputs_by_name
                .entry(index.ok_or_else(|| field.name.to_lowercase()))
                .or_insert(read.inputs.len());
            if field.input == read.inputs.len() {
                let name = index.map_or(field.name.as_str(), |index| names[index]).to_owned();
                table.notes.names_in_use.borrow_mut().insert(name.clone());
                read.coefficients.push(match index.map(|index| index.checked_sub(first_let)) {
                    Some(Some(position)) => Coefficient::Written(lets[position].formula()?),
                    Some(None) => Coefficient::Named(name.clone()),
                    None => Coefficient::Undeclared(name.clone(), source.span(field.span.clone())),
                });
                read.inputs.push(Input::named(name));
            }
            let width = &mut read.inputs[field.input].width;
            *width = Some(field.span.len().min(width.unwrap_or(usize::MAX)));
        }
        read.files.push((name, template));
    }
    if !parameters.has_data {
        Coefficient::check_known(&read.coefficients, &names, table.notes)?;
    }
    Ok(Some(read))
}

pub(super) fn read_instructions<'a>(table: &Table<'a>, files: &mut Files) -> Checked<Option<Readings<'a>>> {
    let Some(opened) = open_all(table, INSTRUCTIONS, files, Instructions::parse)? else { return Ok(None) };
    let mut read = Readings { files: Vec::new(), observations: Vec::new() };
    let (mut seen, mut repeats) = (BTreeSet::new(), Repeated::new(table.notes));
    for Opened { entry, name, source, parsed } in opened {
        for (observation, span) in &parsed.observations {
            if !seen.insert(observation.to_lowercase()) {
                repeats.add(|| {
                    let message = format!("the observation {} is read twice", quoted(observation));
                    table.notes.error(
                        Some(&source.span(span.clone())),
                        message,
                        "rename one, or call it `dum`",
                    )
                });
            }
            read.observations.push((observation.clone(), entry));
        }
        read.files.push((name, parsed));
    }
    repeats.finish()?;
    if read.observations.is_empty() {
        return Err(table.error("the instructions read no observation", "read one, as in: l1 !y!"));
    }
    Ok(Some(read))
}

/// In the order of their names, as the order of a table's keys is no part of a study.
fn open_all<'a, T>(
    table: &Table<'a>,
    key: Key<Named>,
    files: &mut Files,
    parse: fn(&[u8]) -> Result<T, SyntaxError>,
) -> Checked<Option<Vec<Opened<'a, T>>>> {
    let Some(field) = table.get(key)? else { return Ok(None) };
    let example =
        if key.name == TEMPLATES.name { "\"in.dat\" = \"in.tpl\"" } else { "\"out.dat\" = \"out.ins\"" };
    let help = format!("write {} = {{ {example} }}, with the program's file first and in quotes", key.name);
    let mut entries = field.peek_entries();
    if entries.is_empty() || entries.iter().any(|entry| entry.is_table()) {
        return Err(field.error(format!("{} must pair file names", field.name()), help));
    }
    entries.order_by_key(|entry| entry.key());
    let open = |entry: Field<'a>| {
        let name = entry.key().trim_start_matches("./").to_owned();
        if !Bundle::is_safe_name(&name) {
            let message = format!("{} is not inside the evaluation's folder", quoted(entry.key()));
            return Err(entry.key_error(message, "write a relative path, without `..`"));
        }
        let source = files.open_named(entry)?;
        let parsed = parse(source.bytes())
            .map_err(|error| entry.notes.error(Some(&source.span(error.span)), error.message, error.help))?;
        Ok(Opened { entry, name, source, parsed })
    };
    check_all(entries.into_iter().map(open)).map(Some)
}

/// The content behind each entry of either table, once they have been read.
pub(super) fn digests(table: &Table, files: &mut Files) -> BTreeMap<String, String> {
    let entries = [TEMPLATES, INSTRUCTIONS].into_iter().filter_map(|key| table.peek(key));
    let digest = |entry: Field| {
        let path = entry.item.span.source.resolve(entry.text().ok()?);
        Some((entry.item.name.clone(), files.digest(&path)?))
    };
    entries.flat_map(Field::peek_entries).filter_map(digest).collect()
}
