//! Checks a merged tree, section by section. Each section is read even where another is at fault.

use super::experiment::{self, Kind};
use super::field::Field;
use super::files::Files;
use super::notes::{Checked, Notes, borrowed};
use super::table::{Keys, Table};
use super::tree::{self, Item};
use super::{
    command, dengue, distributions, fingerprint, fit, methods, model, parameters, petab, reach, responses,
    sensitivity, subject, sweep, synthetic,
};
use crate::evaluator::Evaluator;
use crate::{Experiment, Simd, Study};

pub(super) const KEYS: Keys = Keys::of(&[
    "seed",
    "title",
    "extends",
    "model",
    "parameters",
    "data",
    "objective",
    "experiment",
    "methods",
    "robustness",
]);

pub(super) fn study(entries: &[Item], files: &mut Files, simd: Simd, notes: &Notes) -> Checked<Study> {
    let root = Table::root(entries, &KEYS, notes);
    if let Some(study) = petab::study(entries, &root, files, simd) {
        return study;
    }
    let seed = root.read("seed", |field| field.whole(0, i64::MAX as u64)).ok().flatten().unwrap_or(0);
    let title = root.read("title", Field::text);
    let parameters = parameters::read(&root);
    let methods = methods::read(&root);
    let section = experiment::open(&root);
    let model = model::read(&root, &parameters, files)?;
    model.describe();
    parameters.describe(&root);
    let subject = subject::read(&root, &model, &parameters, borrowed(&section), files);

    let section = section?;
    let mut responses = Ok(Vec::new());
    let experiment = match section.kind {
        Kind::Spraying => dengue::spraying::read(&root, &section, &model, &parameters, &methods, &subject),
        Kind::Simulate => experiment::read_simulation(&section, &parameters, &subject),
        Kind::Sweep => {
            let points = sweep::read_points(&section, &parameters, seed, files);
            responses = responses::read(&section, &model, &subject);
            points.map(Experiment::Sweep)
        }
        Kind::Sensitivity => {
            responses = responses::read(&section, &model, &subject);
            let count = borrowed(&responses).map(Vec::len);
            sensitivity::read(&section, &parameters, borrowed(&subject.truth), count, seed)
                .map(Experiment::Sensitivity)
        }
        Kind::Fit => fit::read(&section, &parameters, &methods, subject.form(), subject.sigma_known),
    };
    section.finish();
    notes.no_errors()?;

    // What follows can be judged only in a study that is otherwise whole.
    let mut experiment = experiment?;
    let mut free = parameters.checked(subject.truth.clone()?)?;
    distributions::drop_unused(&experiment, &parameters, &mut free);
    let (description, sigmas) = subject.into_description(seed, &model, &parameters, responses?)?;
    if let Experiment::Spraying(planning) = &experiment {
        planning.description.get_or_init(|| description.clone());
    }
    methods.warn_of_unused(&fit::methods_run_by(&experiment));
    reach::warn_of_unused_parameters(&description, &parameters, notes);
    reach::check_names_in_use(&parameters, &model, notes);
    let names = model.output_names()?;
    let program = model.setup.as_ref().and_then(|setup| setup.program.clone());
    let (evaluator, truth) = command::Recorder::around(files, seed, || Evaluator::new(description, simd));
    let mut evaluator =
        evaluator.map_err(|error| synthetic::report(error, truth.mishap(), &root, &names, &sigmas))?;
    if let Some(program) = &program {
        command::check_fields(program, &parameters, &free, &mut experiment, notes)?;
        evaluator.set_roundings(program.roundings(&free));
    }
    if let (Experiment::Fit { plan, .. }, Some(problem)) = (&experiment, evaluator.problem()) {
        fit::check_against_model(&section, plan, problem);
    }
    notes.no_errors()?;

    Ok(Study {
        seed,
        title: title?.map(str::to_owned),
        parameters: free,
        experiment,
        warnings: notes.warnings.take(),
        resolved: tree::to_toml(entries),
        fingerprint: truth.fingerprint(fingerprint::of(entries, files), program.as_ref()),
        outline: notes.outline.take(),
        evaluator,
        program,
        robustness: None,
        address: None,
        first_start: 0,
    })
}
