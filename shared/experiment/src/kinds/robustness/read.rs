//! `[robustness]`: a study for each cell of a factorial, all checked before anything runs.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::json;
use sinodal_config::keys::{Keys, Position};
use sinodal_config::tree::{self, Item};
use sinodal_config::wording::{counted, listed, quoted};
use sinodal_config::{
    Bundle, Checked, Field, Files, Notes, Scope, Warning, borrowed, check_all, fingerprint, key, keys,
    later_of,
};
use sinodal_expr::{Excerpt, Graph, Input};
use sinodal_method::Domain;
use sinodal_study::{DATA, NOISE_KEYS, read_noise};

use super::factorial::{FactorialCell, Repetition, Robustness, SUCCESS_NAMES, Success};
use super::factors::{self, Factor, MOST_CELLS};
use crate::findings::warning;
use crate::kinds::fit::Fit;
use crate::study::Study;

key! {
    /// Repeats the experiment under noise, and over the levels of other keys.
    pub(crate) ROBUSTNESS = "robustness": Section(KEYS);
}

keys! { KEYS:
    /// How many times each cell is run.
    REPLICATES = "replicates": Count(1..=MOST_REPLICATES) = 1 => Size;
    /// Dotted keys, each with a list of levels.
    VARY = "vary": Foreign(|| json!({ "type": "object" }));
    /// The noise that is added to measured data in each replicate.
    NOISE = "noise": Section(NOISE_KEYS);
    /// Whether every replicate's first start is at the `start` values. Left out, it is so for synthetic data.
    KEEP_START = "keep_start": Boolean;
    /// A success is within this share of the reference objective. The default is that of a fit to squares.
    TOLERANCE = "tolerance": Number(NOT_NEGATIVE) = 0.01;
    /// A rule for success, in place of `tolerance`.
    SUCCESS = "success": Expression;
}

const MOST_REPLICATES: u64 = 1_000_000;
/// The columns that `results.csv` gains.
const COLUMNS: &[&str] = &["cell", "replicate", "evaluations", "success"];

/// How a study is read as if it had no `[robustness]`.
#[derive(Clone, Copy)]
pub(crate) struct Loader<'a> {
    /// Those of the root.
    pub(crate) keys: Keys,
    pub(crate) check: Check<'a>,
}

type Check<'a> = &'a dyn Fn(&[Item], &mut Files, &Notes) -> Checked<Study>;

/// `None` for a study without the section.
pub(crate) fn study(
    entries: &[Item],
    files: &mut Files,
    notes: &Notes,
    loader: Loader,
) -> Option<Checked<Study>> {
    Some(whole(section(entries, ROBUSTNESS.name, notes)?, entries, files, loader))
}

fn section<'a>(entries: &'a [Item], key: &str, notes: &'a Notes) -> Option<Field<'a>> {
    entries.iter().find(|item| item.key == key).map(|item| Field::new(item, notes))
}

fn whole(section: Field, entries: &[Item], files: &mut Files, loader: Loader) -> Checked<Study> {
    let Loader { keys, check } = loader;
    let notes = section.notes;
    let table = section.table(KEYS)?;
    let replicates = table.value(REPLICATES);
    let factors = table.entries(VARY).and_then(|written| factors::read(written, entries, keys));
    let Ok(factors) = &factors else {
        // The rest of the study may have problems of its own.
        check(entries, files, notes)?;
        return factors.and(Err(table.error("[robustness] cannot be read", "mend the errors above")));
    };
    let cell_count = factors.iter().fold(1, |count: usize, factor| count.saturating_mul(factor.levels.len()));
    let total = (cell_count as u64).saturating_mul(replicates.unwrap_or(1));
    if cell_count > MOST_CELLS || total > MOST_REPLICATES {
        let message = format!("this makes {cell_count} cells and {total} replicates in all");
        return Err(
            table.error(message, format!("keep to {MOST_CELLS} cells and {MOST_REPLICATES} replicates"))
        );
    }
    let cells =
        (0..cell_count).map(|index| cell(levels_of(index, factors), factors, entries, files, check, notes));
    let cells: Vec<FactorialCell> = check_all(cells)?;
    let replicates = replicates?;
    notes.no_errors()?;

    let mut have_words = BTreeMap::new();
    for parameter in cells.iter().flat_map(|cell| &cell.study.parameters) {
        let has_words = matches!(parameter.domain, Domain::Words(_));
        if *have_words.entry(&parameter.name).or_insert(has_words) != has_words {
            let message =
                format!("{} takes words in one cell and numbers in another", quoted(&parameter.name));
            return Err(table.error(message, "use one kind, since it has one column of the results"));
        }
    }

    let first = &cells[0].study;
    let mut outline = first.outline.clone();
    let varied = listed(
        factors.iter().map(|factor| format!("{} ({})", factor.name(), counted(factor.levels.len(), "level"))),
    );
    let over = if factors.is_empty() {
        String::new()
    } else {
        format!(" in each cell of {varied}; the lines above are the first cell")
    };
    outline.push(("robustness", format!("{}{over}", counted(replicates as usize, "replicate"))));
    let fingerprints: String = cells.iter().map(|cell| cell.study.fingerprint.as_str()).collect();
    let levels = |factor: &Factor| (factor.name().to_owned(), factor.values(keys));
    let mut warnings = warnings_of(&cells);
    if cells.iter().any(|cell| !cell.study.evaluator.description().forecast.is_empty()) {
        warnings.push(warning(
            "unused-key",
            "`experiment.times` is ignored: the replicates of a fit make no forecasts".to_owned(),
        ));
    }
    let whole = Study {
        warnings,
        resolved: tree::to_toml(entries, &Position::root(keys)),
        fingerprint: Bundle::content_hash((fingerprint::of(entries, keys, files) + &fingerprints).as_bytes()),
        outline,
        title: first.title.clone(),
        units: first.units.clone(),
        is_read_anew: cells.iter().any(|cell| cell.study.is_read_anew),
        programs: cells.iter().flat_map(|cell| cell.study.programs()).cloned().collect(),
        ..first.bare(first.evaluator.clone())
    };
    let factors = factors.iter().map(levels).collect();
    Ok(Study { experiment: Arc::new(Robustness { replicates, factors, cells }), ..whole })
}

/// The last factor changes fastest.
fn levels_of(mut cell: usize, factors: &[Factor]) -> Vec<usize> {
    let mut levels = vec![0; factors.len()];
    for (level, factor) in levels.iter_mut().zip(factors).rev() {
        (cell, *level) = (cell / factor.levels.len(), cell % factor.levels.len());
    }
    levels
}

fn cell(
    levels: Vec<usize>,
    factors: &[Factor],
    entries: &[Item],
    files: &mut Files,
    check: Check,
    notes: &Notes,
) -> Checked<FactorialCell> {
    let mut entries = entries.to_vec();
    factors.iter().zip(&levels).for_each(|(factor, &level)| factor.apply(level, &mut entries));
    notes.apart(|notes| {
        let study = check(&entries, files, notes);
        let repetition = read_repetition(&entries, &study, notes);
        notes.no_errors()?;
        // Each would hold the levels of all.
        let study = Study { resolved: toml::Table::new(), ..study? };
        Ok(FactorialCell { levels, study, repetition: repetition? })
    })
}

fn read_repetition(entries: &[Item], study: &Checked<Study>, notes: &Notes) -> Checked<Repetition> {
    let section = |key| section(entries, key, notes);
    let table = section(ROBUSTNESS.name).expect("no factor can remove it").table(KEYS)?;
    let study = borrowed(study)?;
    let is_fit = study.experiment_as::<Fit>().is_ok();
    let is_synthetic = study.evaluator.is_synthetic();
    let problem = study.evaluator.description();
    let is_measured = problem.loss().is_some() && !is_synthetic;
    for name in study.evaluator.response_names().iter().filter(|name| COLUMNS.contains(&name.as_str())) {
        table.error(
            format!("with [robustness], results.csv has a column {} of its own", quoted(name)),
            "rename yours",
        );
    }

    if study.programs().any(|program| !program.keep.is_empty()) {
        table.error(
            "`model.keep` does not work with [robustness], whose rows are whole experiments",
            "remove one of them",
        );
    }

    let read_added =
        |field: Field| match problem.system.observables.iter().any(|each| each.noise.family.is_count()) {
            true => Err(field.key_error(
                "with this noise the data would be no counts",
                "remove it; to draw new counts, write `truth` and times = \"file\" under [data]",
            )),
            false => read_noise(field),
        };
    let noise = if is_measured { table.read(NOISE, read_added) } else { Ok(None) };
    let reason =
        if is_synthetic { "to synthetic data, whose noise is under [data]" } else { "without [data]" };
    table.set_aside(NOISE, section(DATA.name), reason);
    let keep_start = if is_fit { table.value(KEEP_START) } else { Ok(None) };
    let (rule, tolerance) = later_of(table.get(SUCCESS)?, table.get(TOLERANCE)?, "keep one of them")?;
    let success = match (rule, tolerance) {
        (Some(rule), _) => read_rule(rule, study)?,
        (None, Some(tolerance)) => Success::NearReference(TOLERANCE.read(tolerance)?),
        (None, None) if is_fit && study.evaluator.is_likelihood() => Success::NearReference(0.0),
        (None, None) if is_fit => Success::NearReference(TOLERANCE.default_value()),
        (None, None) => Success::Finished,
    };
    if let Some(tolerance) = tolerance.filter(|_| study.evaluator.minimization().is_none()) {
        tolerance.key_error("`robustness.tolerance` does not apply without an objective", "remove it");
    }
    table.set_aside(KEEP_START, section("experiment"), "to an experiment that is not a fit");
    Ok(Repetition { noise: noise?, keep_start: keep_start?.unwrap_or(is_synthetic), success })
}

/// The rule reads [`SUCCESS_NAMES`] and then the derived quantities as figures, and each estimate as its parameter.
fn read_rule(field: Field, study: &Study) -> Checked<Success> {
    let (mut graph, parameters) = (Graph::default(), &study.parameters);
    let mut nodes = BTreeMap::new();
    let derived = study.evaluator.derived_names().iter().map(String::as_str);
    for (index, name) in (0..).zip(SUCCESS_NAMES.into_iter().chain(derived)) {
        nodes.insert(name.to_owned(), Ok(graph.input(Input::Figure(index))));
    }
    for parameter in parameters {
        nodes.extend(
            parameter.truth.map(|truth| (format!("true_{}", parameter.name), Ok(graph.constant(truth)))),
        );
    }
    for (index, parameter) in (0..).zip(parameters) {
        nodes.insert(parameter.name.clone(), Ok(graph.input(Input::Parameter(index))));
    }
    let advice = "a rule may use `objective`, `reference`, `evaluations`, derived quantities, free parameters and their `true_` values";
    let text = field.text()?.to_owned();
    let rule = field.formula()?.lower(&mut graph, &Scope { nodes, complete: Ok(()), advice })?;
    Ok(Success::Rule { text, rule: Excerpt::new(&graph, &[rule]) })
}

/// Each once. A key that some cell uses is not unused.
fn warnings_of(cells: &[FactorialCell]) -> Vec<Warning> {
    let mut warnings: Vec<Warning> = Vec::new();
    for warning in cells.iter().flat_map(|cell| &cell.study.warnings) {
        let is_everywhere = || cells.iter().all(|cell| cell.study.warnings.contains(warning));
        if !warnings.contains(warning) && (warning.code != "unused-key" || is_everywhere()) {
            warnings.push(warning.clone());
        }
    }
    warnings
}
