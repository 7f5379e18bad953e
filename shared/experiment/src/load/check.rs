//! Checks a merged tree, section by section. Each section is read even where another is at fault.

use sinodal_config::tree::Item;
use sinodal_config::{Checked, Files, Notes, Table, borrowed};
use sinodal_model::Simd;
use sinodal_study::with_subject;

use super::draft::Frame;
use super::experiment::{self, Kind, Section};
use super::{fit, sensitivity, spraying, sweep};
use crate::models::SIMULATORS;
use crate::{Experiment, Study};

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
