//! Checks a merged tree, section by section. Each section is read even where another is at fault.

use sinodal_config::keys::shape::Variants;
use sinodal_config::tree::Item;
use sinodal_config::{Checked, Files, Notes, Table, borrowed, keys, layers};
use sinodal_model::Simd;
use sinodal_study::{DATA, MODEL, OBJECTIVE, PARAMETERS, model_variants, with_subject};

use super::draft::Frame;
use super::experiment::{self, Kind, Section};
use super::{fit, schema, sensitivity, spraying, sweep};
use crate::models::SIMULATORS;
use crate::{Experiment, Study};

keys! { pub(super) KEYS:
    /// Fixes every random choice.
    SEED = "seed": Count(0..=i64::MAX as u64) = 0;
    /// A name for the study.
    TITLE = "title": Text;
    ..layers::EXTENDS;
    ..MODEL.with_shape(&Variants(|| model_variants(SIMULATORS)));
    ..PARAMETERS;
    ..DATA;
    ..OBJECTIVE;
    /// What to do with the model.
    EXPERIMENT = "experiment": Either(&[&Foreign(schema::experiment), &Section(sweep::TABLE_KEYS)]);
    /// The options of each method.
    METHODS = "methods": Foreign(schema::methods);
    /// Repeats the experiment under noise, and over the levels of other keys.
    ROBUSTNESS = "robustness": Foreign(schema::robustness);
}

pub(super) fn study(entries: &[Item], files: &mut Files, simd: Simd, notes: &Notes) -> Checked<Study> {
    let frame = Frame::read(entries, Table::root(entries, KEYS, notes));
    let Frame { root, methods, seed, .. } = &frame;
    let section = borrowed(&frame.section);
    with_subject(root, section.map(Section::request), SIMULATORS, files, |mut subject, files| {
        let (section, parameters) = (section?, subject.parameters());
        let experiment = match section.kind {
            Kind::Spraying => spraying::read(root, section, methods, &*subject),
            Kind::Simulate => experiment::read_simulation(section, &*subject),
            Kind::Sweep => {
                let points = sweep::read_points(section, parameters, *seed, files);
                subject.read_responses().and(points).map(Experiment::Sweep)
            }
            Kind::Sensitivity => {
                let count = subject.read_responses();
                sensitivity::read(section, parameters, subject.truth(), count, *seed)
                    .map(Experiment::Sensitivity)
            }
            Kind::Fit => fit::read(section, parameters, methods, subject.form(), subject.sigma_known()),
        };
        frame.finish(experiment, subject, files, simd)
    })
}
