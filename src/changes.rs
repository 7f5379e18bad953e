//! Why a study is not the one whose run a folder holds, and what to do about it.

use std::path::Path;

use serde_json::{Value, json};
use sinodal_config::Bundle;
use sinodal_coordinator::{FolderError, study_in};
use sinodal_experiment::{Study, check_extension};
use sinodal_report::terminal::printable;

use crate::console::shell_word;
use crate::failure::Failure;

const MOST_CHANGES: usize = 8;
const LONGEST_VALUE: usize = 60;

/// The refusal of a folder, with what changed where it holds another study.
pub(crate) fn explain(error: FolderError, study: &Study, bundle: &Bundle) -> Failure {
    let (path, verdict) = match error {
        FolderError::OtherStudy { path } => (path, String::new()),
        FolderError::NoExtension { path, reason } => {
            (path, format!("\nThis study does not extend it: {reason}."))
        }
        error => return error.into(),
    };
    let stored = study_in(&path).ok();
    let changes = stored.as_ref().map(|stored| describe(stored, study, bundle)).unwrap_or_default();
    let can_extend = verdict.is_empty()
        && stored.is_some_and(|(old, files)| check_extension((&old, &files), (study, bundle)).is_ok());
    let changes: String = changes.iter().map(|change| format!("\n  {}", printable(change))).collect();
    Failure::Usage(format!(
        "{} holds a run of a different study{changes}{verdict}\nTo keep that run, use --out {}. To replace it, add --overwrite.{}",
        path.display(),
        shell_word(&free_name_after(&path)),
        if can_extend { " To add to it, use `run --extend`." } else { "" }
    ))
}

fn describe((stored, stored_bundle): &(Study, Bundle), study: &Study, bundle: &Bundle) -> Vec<String> {
    let (old, new) = (json!(stored.resolved), json!(study.resolved));
    let mut changes = Vec::new();
    compare("", &old, &new, &mut changes);
    if changes.len() > MOST_CHANGES {
        let rest = changes.split_off(MOST_CHANGES - 1);
        changes.push(format!("and {} more keys", rest.len()));
    }
    if changes.is_empty() {
        let has_changed = |name: &&String| {
            **name != bundle.entry && stored_bundle.files.get(*name) != bundle.files.get(*name)
        };
        let mut suspects: Vec<_> =
            bundle.files.keys().filter(has_changed).map(String::as_str).take(MOST_CHANGES).collect();
        // Equal tables print differently where their keys are in another order.
        let [old, new] = [old, new].map(|keys| keys.to_string());
        suspects.extend((old != new).then_some("the order of the keys"));
        changes
            .extend((!suspects.is_empty()).then(|| format!("the change is in {}", suspects.join(", or "))));
    }
    changes
}

/// A key that is not set is null.
fn compare(key: &str, old: &Value, new: &Value, changes: &mut Vec<String>) {
    let is_table = |value: &Value| value.is_null() || value.as_object().is_some_and(|keys| !keys.is_empty());
    let is_same_number = old.is_f64() != new.is_f64() && old.as_f64() == new.as_f64();
    if is_table(old) && is_table(new) {
        let names =
            |table: &Value| table.as_object().into_iter().flat_map(|keys| keys.keys().cloned()).collect();
        let (kept, added): (Vec<_>, Vec<_>) = (names(old), names(new));
        for name in kept.iter().chain(added.iter().filter(|name| old.get(name).is_none())) {
            let inner = if key.is_empty() { name.clone() } else { format!("{key}.{name}") };
            compare(&inner, &old[name], &new[name], changes);
        }
    } else if old != new && !is_same_number {
        changes.push(format!("{key} was {}, and is now {}", shown(old), shown(new)));
    }
}

fn shown(value: &Value) -> String {
    let text = if value.is_null() { "not set".to_owned() } else { value.to_string() };
    text.char_indices()
        .nth(LONGEST_VALUE)
        .map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end]))
}

/// `out-2`, or the first such name that is not taken.
fn free_name_after(folder: &Path) -> String {
    let stem = folder.file_name().map_or_else(|| folder.join("out"), |name| folder.with_file_name(name));
    let mut names = (2..).map(|number| format!("{}-{number}", stem.display()));
    names.find(|name| !Path::new(name).exists()).unwrap_or_default()
}
