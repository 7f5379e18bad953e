//! A problem's YAML file, which names all its other files.

use std::sync::Arc;

use sinodal_config::keys::Key;
use sinodal_config::keys::shape::OneOrList;
use sinodal_config::tree::{Item, Value};
use sinodal_config::wording::{listed, nearest, quoted};
use sinodal_config::{Checked, Field, Files, Source, Table, check_all, key, keys};
use sinodal_formats::tsv::Tsv;
use sinodal_formats::yaml;

key! {
    /// The problem's YAML file.
    pub(super) FILE = "file": Path;
}

keys! { KEYS:
    /// The version of PEtab.
    FORMAT_VERSION = "format_version": Text;
    /// The parameter tables.
    PARAMETER_FILE = "parameter_file": OneOrList(&Path);
    /// The one problem.
    PROBLEMS = "problems": OneOrList(&Section(PROBLEM_KEYS));
    /// Extensions of the format, none of which is supported.
    EXTENSIONS = "extensions": Named(&Text);
}

keys! { PROBLEM_KEYS:
    /// The one SBML model.
    SBML_FILES = "sbml_files": OneOrList(&Path);
    /// The condition tables.
    CONDITION_FILES = "condition_files": OneOrList(&Path);
    /// The measurement tables.
    MEASUREMENT_FILES = "measurement_files": OneOrList(&Path);
    /// The observable tables.
    OBSERVABLE_FILES = "observable_files": OneOrList(&Path);
    /// Tables of plots, which are not read.
    VISUALIZATION_FILES = "visualization_files": OneOrList(&Path);
}

fn is_problem(source: &Source) -> bool {
    let path = source.path.to_ascii_lowercase();
    path.ends_with(".yaml") || path.ends_with(".yml")
}

/// The study that a problem stands for when it is named in place of one. `None` for another file.
pub fn as_study(source: &Arc<Source>) -> Option<Vec<Item>> {
    let section = |name, kind: &str| {
        let kind = Item { value: Value::Text(kind.to_owned()), ..Item::new(name, "kind", source.span(0..0)) };
        Item { value: Value::Table(vec![kind]), ..Item::new("", name, source.span(0..0)) }
    };
    is_problem(source).then(|| vec![section("model", "petab"), section("experiment", "fit")])
}

pub(super) struct Index<'a> {
    pub(super) sbml: Arc<Source>,
    pub(super) parameters: Vec<Tsv<'a>>,
    pub(super) conditions: Vec<Tsv<'a>>,
    pub(super) observables: Vec<Tsv<'a>>,
    pub(super) measurements: Vec<Tsv<'a>>,
    /// Of the content of each of those files, and its role.
    pub(super) hashes: String,
}

impl<'a> Index<'a> {
    pub(super) fn read(model: &Table<'a>, kind: Field, files: &mut Files) -> Checked<Index<'a>> {
        let notes = model.notes;
        let own = &kind.item.span.source;
        let source = match model.get(FILE)? {
            None if is_problem(own) => own.clone(),
            _ => files.open_named(model.require(FILE, "name the problem's YAML file")?)?,
        };
        let mut root = yaml::parse(&source, notes)?;
        if let Value::Table(entries) = &mut root.value {
            // PEtab allows further keys. One that is near a known key stays, to be reported as a typo.
            let known = [FORMAT_VERSION.name, PARAMETER_FILE.name, PROBLEMS.name, EXTENSIONS.name];
            let others = entries.extract_if(.., |entry| nearest(&entry.key, &known).is_none());
            let others = listed(others.map(|entry| quoted(&entry.key)));
            if !others.is_empty() {
                notes.describe("unused keys", format!("{others} of {}", source.name));
            }
        }
        let root = Field::new(&root, notes);
        check_version(root)?;
        let root = root.table(KEYS)?;
        if let Some(extension) = root.get(EXTENSIONS)?.and_then(|field| field.peek_entries().pop()) {
            let message = format!("the PEtab extension `{}` is not supported", extension.key());
            return Err(extension.key_error(message, "use a version of the problem without it"));
        }
        let problem = only(root.require(PROBLEMS, "list the problem's files under it")?, "problem")?;
        let problem = problem.table(PROBLEM_KEYS)?;

        let help = "name the file, relative to this one";
        let sbml =
            problem.require(SBML_FILES, help).and_then(|field| files.open_named(only(field, "SBML model")?));
        let mut hashes = sbml.iter().filter_map(|sbml| files.digest(&sbml.path)).collect::<String>();
        let mut tables = |owner: &Table, key: Key<OneOrList>, required: &[&str]| {
            check_all(owner.require(key, help)?.at_least_one()?.into_iter().map(|field| {
                let source = files.open_named(field)?;
                hashes += &format!("{}{}", key.name, files.digest(&source.path).expect("it is open"));
                Tsv::read(source, required, notes)
            }))
        };
        let parameters = tables(&root, PARAMETER_FILE, &["parameterId", "parameterScale", "estimate"]);
        let conditions = tables(&problem, CONDITION_FILES, &["conditionId"]);
        let observables =
            tables(&problem, OBSERVABLE_FILES, &["observableId", "observableFormula", "noiseFormula"]);
        let required = ["observableId", "simulationConditionId", "measurement", "time"];
        let measurements = tables(&problem, MEASUREMENT_FILES, &required);
        Ok(Index {
            sbml: sbml?,
            parameters: parameters?,
            conditions: conditions?,
            observables: observables?,
            measurements: measurements?,
            hashes,
        })
    }
}

/// First of all, since another version has other keys.
fn check_version(root: Field) -> Checked<()> {
    let Some(version) = root.peek(FORMAT_VERSION) else {
        let help = "a PEtab problem's YAML begins with format_version: 1; a study is written in TOML";
        return Err(root.error("`format_version` is missing", help));
    };
    match version.text()?.split('.').next().unwrap_or_default() {
        "1" => Ok(()),
        other => {
            Err(version.error(format!("PEtab version {other} is not supported"), "use format version 1"))
        }
    }
}

fn only<'a>(list: Field<'a>, noun: &str) -> Checked<Field<'a>> {
    match list.at_least_one()?[..] {
        [_, second, ..] => Err(second.error(format!("more than one {noun} is not supported"), "merge them")),
        ref members => Ok(members[0]),
    }
}
