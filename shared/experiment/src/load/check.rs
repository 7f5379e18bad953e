//! Checks a merged tree, section by section. Each section is read even where another is at fault.

use std::collections::BTreeSet;

use sinodal_config::keys::Position;
use sinodal_config::keys::{KeySet, OfKind};
use sinodal_config::tree::{self, Item};
use sinodal_config::wording::quoted;
use sinodal_config::{Bundle, Checked, Files, Notes, Table, borrowed, fingerprint};
use sinodal_method::Shape;
use sinodal_model::Simd;
use sinodal_problem::{Evaluator, Parameter, Problem};
use sinodal_study::{Built, DISTRIBUTION, Groundwork, Parameters, Request, with_subject};

use super::root::{EXPERIMENT, EXPERIMENT_KEYS, KEYS, KIND, SEED, TITLE};
use crate::experiment::Experiment;
use crate::kind::{Kind, Section};
use crate::kinds::KINDS;
use crate::methods::{self, Methods};
use crate::models::SIMULATORS;
use crate::programs::program_of;
use crate::study::Study;

pub(super) fn study(entries: &[Item], files: &mut Files, simd: Simd, notes: &Notes) -> Checked<Study> {
    let root = &Table::root(entries, KEYS, notes);
    let (seed, title) = (root.value(SEED).unwrap_or(SEED.default_value()), root.value(TITLE));
    let methods = &methods::read(root);
    let opened = open_experiment(root, methods, seed);
    let whole = |experiment: Box<dyn Experiment>,
                 parameters,
                 built: Built,
                 programs,
                 files: &mut Files,
                 sigma_known| {
        let mut study = Study {
            seed,
            title: title?.map(str::to_owned),
            parameters,
            experiment: experiment.into(),
            warnings: notes.warnings.take(),
            resolved: tree::to_toml(entries, &Position::root(KEYS)),
            fingerprint: fingerprint::sealed(built.fingerprint, files),
            outline: notes.take_outline(),
            evaluator: built.evaluator,
            programs,
            roundings: built.roundings,
            address: None,
            first_start: 0,
            units: notes.units.take(),
            written: Vec::new(),
            sigma_known,
            is_read_anew: notes.is_read_anew.get(),
        };
        super::units::read(root, &mut study).map(|()| study)
    };
    if let Ok((kind, section)) = &opened
        && let Some(read) = (kind.read_without_model)(section, files)
    {
        section.table.set_aside_rest(Some(section.kind_field), "to an analysis of a `file`");
        methods.warn_of_unused(&[]);
        notes.no_errors()?;
        let (experiment, parameters) = read?;
        let evaluator = Evaluator::new(Problem::without_model(seed), simd).expect("it has no data to make");
        let fingerprint = fingerprint::of(entries, KEYS, files);
        let built = Built { evaluator, fingerprint, roundings: Vec::new(), coupling: None };
        return whole(experiment, parameters, built, Vec::new(), files, false);
    }
    let request = borrowed(&opened).map(|(kind, Section { table, kind_field, .. })| Request {
        table,
        kind_field: *kind_field,
        wants: kind.wants,
    });
    with_subject(root, request, SIMULATORS, files, |mut subject, files| {
        let (kind, section) = borrowed(&opened)?;
        let experiment = (kind.read)(section, &mut *subject, files);
        section
            .table
            .set_aside_rest(Some(section.kind_field), &format!("to an experiment of kind `{}`", kind.name));

        // What follows can be judged only in a study that is otherwise whole.
        notes.no_errors()?;
        let written = subject.parameters();
        let (mut experiment, mut parameters) = (experiment?, written.checked(subject.truth()?)?);
        if let Some(user) = experiment.ignores_distributions() {
            drop_distributions(user, written, &mut parameters);
        }
        if !experiment.has_groups() {
            written.ignore_groups();
        }
        methods.warn_of_unused(&experiment.methods());
        let (programs, sigma_known) = (Vec::from_iter(program_of(&*subject)), subject.sigma_known()?);
        let fingerprint = with_copies_of_tables(fingerprint::of(entries, KEYS, files), &parameters, files);
        let mut built =
            subject.build(Groundwork { seed, parameters: &parameters, fingerprint, simd }, files)?;
        super::size::check(&*experiment, section, &built.evaluator);
        experiment.meet_model(section, &mut built, written, &parameters);
        // A prior is settled only once the objective is.
        let settled = &built.evaluator.description().parameters;
        parameters.iter_mut().zip(settled).for_each(|(parameter, own)| parameter.prior = own.prior);
        notes.no_errors()?;
        whole(experiment, parameters, built, programs, files, sigma_known)
    })
}

/// A file counts by its content, but two copies of a table of draws give independent rows, and one table does not.
fn with_copies_of_tables(fingerprint: String, parameters: &[Parameter], files: &Files) -> String {
    let sources: Vec<&String> = (parameters.iter())
        .filter_map(|each| if let Shape::Table(draws) = &each.shape { Some(&draws.source) } else { None })
        .collect();
    let firsts: Vec<usize> =
        sources.iter().map(|own| sources.iter().take_while(|other| *other != own).count()).collect();
    let distinct = BTreeSet::from_iter(&sources);
    let contents = BTreeSet::from_iter(distinct.iter().map(|source| files.contents.get(**source)));
    if contents.len() == distinct.len() {
        fingerprint
    } else {
        Bundle::content_hash(format!("{fingerprint}{firsts:?}").as_bytes())
    }
}

fn open_experiment<'a>(
    root: &'a Table<'a>,
    methods: &'a Methods<'a>,
    seed: u64,
) -> Checked<(&'static Kind, Section<'a>)> {
    let help =
        "under [experiment], write kind = \"simulate\", \"sweep\", \"sensitivity\", \"fit\" or \"sample\"";
    let section = root.require(EXPERIMENT, help)?;
    let stated =
        section.peek(KIND).and_then(|field| KINDS.iter().find(|kind| kind.name == field.as_written()));
    let applies = |key: &str| key == KIND.name || stated.is_none_or(|kind| kind.keys.names().contains(&key));
    let table = section.table(OfKind { all: EXPERIMENT_KEYS, applies: &applies })?;
    let kind_field = table.require(KIND, help)?;
    Ok((KIND.read(kind_field)?, Section { table, kind_field, root, methods, seed }))
}

/// Takes the distributions from `user`, an experiment that draws nothing from them, and says so.
fn drop_distributions(user: &str, written: &Parameters, parameters: &mut [Parameter]) {
    for (free, parameter) in written.free.iter().zip(parameters) {
        if std::mem::take(&mut parameter.shape) != Shape::Uniform {
            let message = format!("the distribution of {} is ignored by {user}", quoted(&parameter.name));
            free.field.peek(DISTRIBUTION).unwrap_or(free.field).warn_unless_inherited("unused-key", message);
        }
    }
}
