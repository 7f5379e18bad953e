//! A program whose answer depends on its seed: its `repeats`, and the search for one that does not say so.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use sinodal_config::{Checked, Warning, key};
use sinodal_method::Stream;
use sinodal_program::{Row, Seeding, for_row, with_seeding};
use sinodal_report::wording::significant;
use sinodal_study::Subject;

use crate::findings::warning;
use crate::kind::Section;
use crate::programs::program_of;
use crate::study::Study;
use crate::work::batch::{Cluster, Halt, complete, is_list_of, read_list, version_mismatch};
use crate::work::encoding::encode;
use crate::work::job::{BatchPlan, Job};
use crate::work::watch::{Tally, Watch};

key! {
    /// How many seeds a stochastic program is run with at each point.
    pub(crate) REPEATS = "repeats": Count(1..=100_000);
}

/// The columns that the results gain, before the parameters.
pub(crate) const COLUMNS: [&str; 2] = ["point", "repeat"];
/// A smaller relative difference may be that of sums in another order.
const TELLING_DIFFERENCE: f64 = 1e-9;

/// `None` for a model that is not known to be stochastic. `usual` is for one that is, where the study gives none.
pub(crate) fn read(section: &Section, subject: &dyn Subject, usual: u64) -> Checked<Option<u64>> {
    let stated = program_of(subject).map(|program| program.is_stochastic);
    let Some(field) = section.table.get(REPEATS)? else {
        return Ok((stated == Some(Some(true))).then_some(usual));
    };
    match stated {
        Some(Some(false)) => Err(field.key_error(
            "`repeats` is for a stochastic program, and this one has stochastic = false",
            "remove one of them",
        )),
        Some(_) => REPEATS.read(field).map(Some),
        None => {
            // A program whose section is at fault is no program yet.
            field.notes.no_errors()?;
            let message = "`repeats` is for a stochastic program, and this model has no seed";
            Err(field.key_error(message, "remove it; to repeat a fit under noise, use [robustness]"))
        }
    }
}

/// Refuses a response that is named as one of [`COLUMNS`].
pub(crate) fn check_names(section: &Section, responses: &[String]) {
    for name in responses.iter().filter(|name| COLUMNS.contains(&name.as_str())) {
        section.table.error(
            format!("with repeats, results.csv has a column `{name}` of its own"),
            "rename the output",
        );
    }
}

/// The points of some rows, from those of the points that they repeat.
pub(crate) fn of_rows(
    rows: Range<u64>,
    repeats: Option<u64>,
    points: impl FnOnce(Range<u64>) -> Vec<f64>,
) -> Vec<f64> {
    let Some(repeats) = repeats.filter(|_| !rows.is_empty()) else { return points(rows) };
    let own = rows.start / repeats..rows.end.div_ceil(repeats);
    let values = points(own.clone());
    let width = values.len() / (own.end - own.start) as usize;
    rows.flat_map(|row| &values[(row / repeats - own.start) as usize * width..][..width]).copied().collect()
}

/// A point that has been evaluated.
#[derive(Serialize, Deserialize)]
pub(crate) struct Evaluated {
    /// Its row, if the program was told one.
    pub(crate) row: Option<u64>,
    pub(crate) point: Vec<f64>,
    /// Its responses, or the objective of a fit.
    pub(crate) values: Vec<f64>,
}

/// An item is a point once more, with a seed of its own. Its result is its values, or nothing if it fails.
#[derive(Serialize, Deserialize)]
pub(crate) struct OtherSeeds(Vec<Evaluated>);

impl Job for OtherSeeds {
    fn execute(&self, study: &Study, items: Range<u64>, _: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        let mut results: Vec<Vec<f64>> = Vec::new();
        for item in items {
            let Evaluated { row, point, .. } = self.0.get(item as usize).ok_or_else(version_mismatch)?;
            let mut values = Vec::new();
            let mut evaluate = || {
                study.evaluator.respond(&[point], &mut |_, result| match result {
                    Ok(([], Some(score))) => values.push(study.reported_objective(score.objective)),
                    Ok((responses, _)) => values.extend(responses),
                    Err(_) => {}
                })
            };
            with_seeding(Seeding::Common(Stream::new(study.seed, "other seed", item).bits()), || match row {
                Some(row) => for_row(Row::Again(*row), evaluate),
                None => evaluate(),
            });
            watch.record(Tally { evaluations: 1, failed: values.is_empty().into(), ..Tally::default() });
            results.push(values);
        }
        Ok(encode(&results))
    }
}

/// Whether the study has a program that might depend on its seed without saying so. A replicate leaves that to the
/// spread among replicates, each of which has its own seed.
pub(crate) fn is_in_doubt(study: &Study, repeats: Option<u64>) -> bool {
    repeats.is_none()
        && study.address.is_none()
        && study.programs().any(|program| program.is_stochastic.is_none())
}

/// An estimate from a stochastic program is fitted to the noise of its seeds too. `objective` is that of `point`.
pub(crate) fn about_estimate(
    study: &Study,
    (point, objective): (&[f64], Option<f64>),
    (repeats, consequence): (Option<u64>, &str),
    cluster: &mut dyn Cluster,
) -> Result<Option<Warning>, Halt> {
    const OTHER_SEEDS: usize = 2;
    if repeats == Some(1) {
        let message = format!("{consequence} To average over several, set `repeats` under [experiment].");
        return Ok(Some(warning("depends-on-seed", message)));
    }
    let again = |_| Evaluated { row: None, point: point.to_vec(), values: Vec::from_iter(objective) };
    let points = (0..OTHER_SEEDS).filter(|_| is_in_doubt(study, repeats)).map(again).collect();
    try_other_seeds(study, (points, &["objective".to_owned()]), consequence, cluster)
}

/// Evaluates `points` again with other seeds, and warns if that changes anything. `names` are those of their values.
pub(crate) fn try_other_seeds(
    study: &Study,
    (points, names): (Vec<Evaluated>, &[String]),
    consequence: &str,
    cluster: &mut dyn Cluster,
) -> Result<Option<Warning>, Halt> {
    if points.is_empty() {
        return Ok(None);
    }
    let (items, job) = (points.len() as u64, OtherSeeds(points));
    let plan = BatchPlan {
        job: &job,
        items,
        inputs: Vec::new(),
        result_bytes_per_item: 9 * names.len(),
        counts_as_progress: false,
    };
    let batch =
        plan.build(study, cluster.lineage(), |count, result| is_list_of(count, result, |_: &Vec<f64>| true));
    let batch = complete(cluster, batch)?;
    let again: Vec<Vec<f64>> = read_list(cluster, batch)?;
    let pairs =
        job.0.iter().zip(&again).flat_map(|(first, again)| names.iter().zip(first.values.iter().zip(again)));
    let difference =
        |&(_, (first, again)): &(&String, (&f64, &f64))| (first - again).abs() / first.abs().max(again.abs());
    let widest = pairs
        .filter(|pair| difference(pair) > TELLING_DIFFERENCE)
        .max_by(|a, b| difference(a).total_cmp(&difference(b)));
    Ok(widest.map(|pair @ (name, (&first, &again))| {
        let digits = 3 - libm::log10(difference(&pair)).min(0.0) as isize;
        let [first, again] = [first, again].map(|value| significant(value, digits as usize));
        let message = format!(
            "The program is stochastic: at one point, `{name}` is {first} with one seed and {again} with another. \
             {consequence} Write stochastic = true under [model], and `repeats` under [experiment]."
        );
        warning("depends-on-seed", message)
    }))
}
