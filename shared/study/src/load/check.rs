//! Checks a merged tree, section by section. Each section is read even where another is at fault.

use super::draft::Frame;
use super::experiment::{self, Kind};
use super::files::Files;
use super::notes::{Checked, Notes, borrowed};
use super::table::Table;
use super::tree::Item;
use super::{
    dengue, fit, model, parameters, petab, reach, responses, sensitivity, simulator, subject, sweep,
    synthetic,
};
use crate::{Experiment, Simd, Study};

pub(super) const KEYS: &[&str] = &[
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
];

pub(super) fn study(entries: &[Item], files: &mut Files, simd: Simd, notes: &Notes) -> Checked<Study> {
    let frame = Frame::read(entries, Table::root(entries, KEYS, notes));
    if let Some(study) = petab::study(&frame, files, simd) {
        return study;
    }
    let Frame { root, methods, seed, .. } = &frame;
    let section = borrowed(&frame.section);
    let parameters = parameters::read(root);
    let model = model::read(root, &parameters, files)?;
    model.describe();
    parameters.describe(root);
    let subject = subject::read(root, &model, &parameters, section, files);

    let section = section?;
    let mut responses = Ok(Vec::new());
    let experiment = match section.kind {
        Kind::Spraying => dengue::spraying::read(root, section, &model, &parameters, methods, &subject),
        Kind::Simulate => experiment::read_simulation(section, &parameters, &subject),
        Kind::Sweep => {
            let points = sweep::read_points(section, &parameters, *seed, files);
            responses = responses::read(section, &model, &subject);
            points.map(Experiment::Sweep)
        }
        Kind::Sensitivity => {
            responses = responses::read(section, &model, &subject);
            let count = borrowed(&responses).map(Vec::len);
            sensitivity::read(section, &parameters, borrowed(&subject.truth), count, *seed)
                .map(Experiment::Sensitivity)
        }
        Kind::Fit => fit::read(section, &parameters, methods, subject.form(), subject.sigma_known),
    };
    let mut draft = frame.draft(experiment, &parameters, subject.truth.clone(), files)?;

    // What follows can be judged only in a study that is otherwise whole.
    let (description, sigmas) = subject.into_description(*seed, &model, &parameters, responses?)?;
    reach::warn_of_unused_parameters(&description, &parameters, notes);
    reach::check_names_in_use(&parameters, &model, notes);
    let names = model.output_names()?;
    let evaluator =
        simulator::evaluator(model.setup.as_ref(), description, &mut draft, &parameters, files, simd)
            .map_err(|(error, mishap)| synthetic::report(error, mishap, root, &names, &sigmas))?;
    frame.finish(draft, evaluator)
}
