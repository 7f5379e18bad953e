//! A problem's YAML file, which names all its other files.

use std::sync::Arc;

use sinodal_config::keys::Key;
use sinodal_config::keys::shape::OneOrList;
use sinodal_config::tree::{Item, Value};
use sinodal_config::wording::{listed, nearest, quoted};
use sinodal_config::{Checked, Field, Files, Notes, Source, Table, check_all, key, keys};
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

keys! { SECOND_KEYS:
    ..FORMAT_VERSION;
    /// The problem's name, which is not read.
    ID = "id": Text;
    /// The one model, under its id.
    MODEL_FILES = "model_files": Named(&Section(MODEL_KEYS));
    /// The parameter tables.
    PARAMETER_FILES = "parameter_files": OneOrList(&Path);
    ..CONDITION_FILES;
    /// The experiment tables.
    EXPERIMENT_FILES = "experiment_files": OneOrList(&Path);
    ..MEASUREMENT_FILES;
    ..OBSERVABLE_FILES;
    /// The mapping tables.
    MAPPING_FILES = "mapping_files": OneOrList(&Path);
    ..VISUALIZATION_FILES;
    ..EXTENSIONS;
}

keys! { MODEL_KEYS:
    /// The model's format.
    LANGUAGE = "language": Text;
    /// The model's file.
    LOCATION = "location": Path;
}

const OBSERVABLE_COLUMNS: &[&str] = &["observableId", "observableFormula", "noiseFormula"];
const NAME_THE_FILE: &str = "name the file, relative to this one";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Version {
    One,
    Two,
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
    pub(super) version: Version,
    pub(super) sbml: Arc<Source>,
    /// Empty in version 1.
    pub(super) model_id: String,
    pub(super) parameters: Vec<Tsv<'a>>,
    pub(super) conditions: Vec<Tsv<'a>>,
    pub(super) experiments: Vec<Tsv<'a>>,
    pub(super) mappings: Vec<Tsv<'a>>,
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
        let version = read_version(Field::new(&root, notes))?;
        if let (Version::One, Value::Table(entries)) = (version, &mut root.value) {
            // It allows further keys. One that is near a known key stays, to be reported as a typo.
            let known = [FORMAT_VERSION.name, PARAMETER_FILE.name, PROBLEMS.name, EXTENSIONS.name];
            let others = entries.extract_if(.., |entry| nearest(&entry.key, &known).is_none());
            let others = listed(others.map(|entry| quoted(&entry.key)));
            if !others.is_empty() {
                notes.describe("unused keys", format!("{others} of {}", source.name));
            }
        }
        let root = Field::new(&root, notes);
        let root = if version == Version::One { root.table(KEYS) } else { root.table(SECOND_KEYS) }?;
        if let Some(extension) = root.get(EXTENSIONS)?.and_then(|field| field.peek_entries().pop()) {
            let message = format!("the PEtab extension `{}` is not supported", extension.key());
            return Err(extension.key_error(message, "use a version of the problem without it"));
        }
        let opener = Opener { files, notes, hashes: String::new() };
        if version == Version::One { opener.first_version(&root) } else { opener.second_version(&root) }
    }
}

struct Opener<'a, 'f> {
    files: &'f mut Files,
    notes: &'a Notes,
    hashes: String,
}

impl<'a> Opener<'a, '_> {
    fn first_version(mut self, root: &Table) -> Checked<Index<'a>> {
        let problem = only(root.require(PROBLEMS, "list the problem's files under it")?, "problem")?;
        let problem = problem.table(PROBLEM_KEYS)?;
        let sbml = problem
            .require(SBML_FILES, NAME_THE_FILE)
            .and_then(|field| self.open(only(field, "SBML model")?, ""));
        let parameters = self.tables(root, PARAMETER_FILE, &["parameterId", "parameterScale", "estimate"]);
        let conditions = self.tables(&problem, CONDITION_FILES, &["conditionId"]);
        let observables = self.tables(&problem, OBSERVABLE_FILES, OBSERVABLE_COLUMNS);
        let required = ["observableId", "simulationConditionId", "measurement", "time"];
        let measurements = self.tables(&problem, MEASUREMENT_FILES, &required);
        Ok(Index {
            version: Version::One,
            sbml: sbml?,
            model_id: String::new(),
            parameters: parameters?,
            conditions: conditions?,
            experiments: Vec::new(),
            mappings: Vec::new(),
            observables: observables?,
            measurements: measurements?,
            hashes: self.hashes,
        })
    }

    fn second_version(mut self, root: &Table) -> Checked<Index<'a>> {
        let model = only_model(root.require(MODEL_FILES, "give the model's id, `language` and `location`")?)?;
        let sbml = model.table(MODEL_KEYS).and_then(|table| {
            let language = table.require(LANGUAGE, "write language: sbml")?;
            if !language.text()?.eq_ignore_ascii_case("sbml") {
                let message = format!("a model in {} is not supported", quoted(language.text()?));
                return Err(language.error(message, "export it as SBML"));
            }
            self.open(table.require(LOCATION, NAME_THE_FILE)?, "")
        });
        let parameters = self.tables(root, PARAMETER_FILES, &["parameterId", "estimate"]);
        let conditions = self.optional(root, CONDITION_FILES, &["conditionId", "targetId", "targetValue"]);
        let experiments = self.optional(root, EXPERIMENT_FILES, &["experimentId", "time", "conditionId"]);
        let mappings = self.optional(root, MAPPING_FILES, &["petabEntityId", "modelEntityId"]);
        let observables = self.tables(root, OBSERVABLE_FILES, OBSERVABLE_COLUMNS);
        let measurements =
            self.tables(root, MEASUREMENT_FILES, &["observableId", "experimentId", "measurement", "time"]);
        Ok(Index {
            version: Version::Two,
            sbml: sbml?,
            model_id: model.key().to_owned(),
            parameters: parameters?,
            conditions: conditions?,
            experiments: experiments?,
            mappings: mappings?,
            observables: observables?,
            measurements: measurements?,
            hashes: self.hashes,
        })
    }

    fn open(&mut self, field: Field, role: &str) -> Checked<Arc<Source>> {
        let source = self.files.open_named(field)?;
        self.hashes += &format!("{role}{}", self.files.digest(&source.path).expect("it is open"));
        Ok(source)
    }

    fn tables(&mut self, owner: &Table, key: Key<OneOrList>, columns: &[&str]) -> Checked<Vec<Tsv<'a>>> {
        owner.require(key, NAME_THE_FILE)?.at_least_one()?;
        self.optional(owner, key, columns)
    }

    fn optional(&mut self, owner: &Table, key: Key<OneOrList>, columns: &[&str]) -> Checked<Vec<Tsv<'a>>> {
        let (fields, notes) = (owner.get(key)?.map(Field::members).unwrap_or_default(), self.notes);
        check_all(fields.into_iter().map(|field| Tsv::read(self.open(field, key.name)?, columns, notes)))
    }
}

/// First of all, since each version has its own keys.
fn read_version(root: Field) -> Checked<Version> {
    let Some(version) = root.peek(FORMAT_VERSION) else {
        let help = "a PEtab problem's YAML has format_version: 1 or 2.0.0; a study is written in TOML";
        return Err(root.error("`format_version` is missing", help));
    };
    match version.text()?.split('.').next().unwrap_or_default() {
        "1" => Ok(Version::One),
        "2" => Ok(Version::Two),
        other => {
            Err(version.error(format!("PEtab version {other} is not supported"), "use format version 1 or 2"))
        }
    }
}

fn only_model(models: Field) -> Checked<Field> {
    match models.entries()?[..] {
        [] => Err(models.error("this names no model", "give its id, `language` and `location`")),
        [model] => Ok(model),
        [_, second, ..] => Err(second.key_error("more than one model is not supported", "merge them")),
    }
}

fn only<'a>(list: Field<'a>, noun: &str) -> Checked<Field<'a>> {
    match list.at_least_one()?[..] {
        [_, second, ..] => Err(second.error(format!("more than one {noun} is not supported"), "merge them")),
        ref members => Ok(members[0]),
    }
}
