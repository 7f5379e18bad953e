//! A digest of everything that can change a study's answer.

use sinodal_order::Order;

use crate::bundle::Bundle;
use crate::files::Files;
use crate::keys::{Keys, Position};
use crate::tree::{Item, Value};

/// Of a study's values, and of the files that its path keys name. [`sealed`] completes it.
pub fn of(root: &[Item], keys: Keys, files: &mut Files) -> String {
    Bundle::content_hash(table(root, &Position::root(keys), files).as_bytes())
}

/// Adds each file that was opened since the last call and is not yet accounted for, so that no reader
/// can leave one out.
pub fn sealed(fingerprint: String, files: &mut Files) -> String {
    let rest = files.take_unaccounted();
    if rest.is_empty() {
        return fingerprint;
    }
    let lines =
        rest.iter().map(|(name, content)| format!(",{}=#{}", text(name), Bundle::content_hash(content)));
    Bundle::content_hash((fingerprint + &lines.collect::<String>()).as_bytes())
}

fn table(entries: &[Item], position: &Position, files: &mut Files) -> String {
    let line = |item: &Item| {
        // Made even where it is left out, since that accounts for the files which it names.
        let value = canonical(item, &position.entry(&item.key), files);
        files.fingerprints(position.role_of(&item.key)).then(|| format!("{}={value}", text(&item.key)))
    };
    let mut lines: Vec<String> = entries.iter().filter_map(line).collect();
    if !position.keeps_order() {
        lines.order();
    }
    format!("{{{}}}", lines.join(","))
}

/// The length in front keeps one text from passing for two.
fn text(text: &str) -> String {
    format!("{}:{text}", text.len())
}

/// A file stands for its content, wherever it is kept, and `1.0` for `1`.
fn canonical(item: &Item, position: &Position, files: &mut Files) -> String {
    if let Some(digest) = item.path(position).and_then(|path| files.digest(&path)) {
        return format!("#{digest}");
    }
    match &item.value {
        Value::Boolean(value) => value.to_string(),
        Value::Integer(value) => value.to_string(),
        Value::Number(value) => value.to_string(),
        Value::Text(value) => text(value),
        Value::Date(date) => date.to_string(),
        Value::List(members) => {
            format!(
                "[{}]",
                members.iter().map(|member| canonical(member, position, files)).collect::<Vec<_>>().join(",")
            )
        }
        Value::Table(entries) => table(entries, position, files),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::{Notes, Table, keys, layers};

    keys! { KEYS:
        /// Tables that each name a file.
        INPUTS = "inputs": Named(&OneOrList(&Section(INPUT_KEYS)));
        /// Names a file, and does not say so.
        UNDECLARED = "undeclared": Text;
        /// A table whose order counts.
        COLUMNS = "columns": Either(&[&Text, &Ordered(&Text)]);
        /// A table whose order does not.
        LETS = "lets": Named(&Text);
        /// A name.
        TITLE = "title": Text => Incidental;
    }

    keys! { INPUT_KEYS:
        /// A file.
        FILE = "file": Path;
    }

    /// Before and after it is sealed, once every file that `study` names has been opened.
    fn fingerprints(study: &str, others: &[(&str, &str)]) -> (String, String) {
        let all = others.iter().copied().chain([("study.toml", study)]);
        let files: BTreeMap<_, _> =
            all.map(|(name, text)| (name.to_owned(), text.as_bytes().into())).collect();
        let bundle = Bundle { entry: "study.toml".to_owned(), files, overrides: Vec::new() };
        let (mut files, notes) = (Files::in_bundle(&bundle), Notes::default());
        let entries = layers::read("study.toml", |_| None, &mut files, &notes).unwrap();
        let root = Table::root(&entries, KEYS, &notes);
        let inputs = root.entries(INPUTS).unwrap().into_iter().flat_map(|input| input.members());
        for field in inputs.filter_map(|input| input.peek(FILE)).chain(root.peek(UNDECLARED)) {
            files.open_named(field).unwrap();
        }
        let plain = of(&entries, KEYS, &mut files);
        let whole = sealed(plain.clone(), &mut files);
        assert_eq!(sealed(plain.clone(), &mut files), plain, "a later study inherits no file");
        (plain, whole)
    }

    #[test]
    fn a_declared_path_counts_by_its_content_alone() {
        let with = |name, content| {
            fingerprints(&format!("inputs.\"rain.mm\" = [{{ file = '{name}' }}]"), &[(name, content)])
        };
        let (plain, whole) = with("a.csv", "1");
        assert_eq!(plain, whole);
        assert_eq!(with("b.csv", "1").1, whole);
        assert_ne!(with("a.csv", "2").1, whole);
    }

    #[test]
    fn a_file_that_nothing_accounts_for_is_added() {
        let [one, two] =
            ["1", "2"].map(|content| fingerprints("undeclared = 'a.csv'", &[("a.csv", content)]));
        assert_eq!(one.0, two.0);
        assert_ne!(one.1, two.1);
    }

    #[test]
    fn a_base_counts_by_its_values() {
        let extending = fingerprints("extends = 'base.toml'", &[("base.toml", "lets.a = 'x' # A comment")]);
        assert_eq!(extending, fingerprints("lets.a = 'x'", &[]));
    }

    #[test]
    fn an_incidental_key_does_not_count() {
        assert_eq!(fingerprints("title = 'a'\nlets.a = 'x'", &[]), fingerprints("lets.a = 'x'", &[]));
        assert_ne!(fingerprints("lets.title = 'a'", &[]), fingerprints("lets.title = 'b'", &[]));
    }

    #[test]
    fn order_counts_only_where_it_is_declared_to() {
        let is_same = |key| {
            fingerprints(&format!("{key} = {{ a = 'x', b = 'y' }}"), &[])
                == fingerprints(&format!("{key} = {{ b = 'y', a = 'x' }}"), &[])
        };
        assert!(is_same(LETS.name));
        assert!(!is_same(COLUMNS.name));
    }
}
