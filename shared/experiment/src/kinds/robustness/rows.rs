//! A robustness study's table of results: a row for each replicate of each cell.

use sinodal_method::{Domain, Spelled};
use sinodal_report::{Column, ColumnKind, Entry, Row};

use super::factorial::Robustness;
use super::findings::{CellFindings, Place, RobustnessFindings};
use crate::detail::RowVisitor;
use crate::kinds::fit;
use crate::study::Study;
use crate::work::batch::Halt;

impl RobustnessFindings {
    /// `objective` if any replicate has one, then every other response of any cell. A sweep has those in its points.
    pub(crate) fn response_names(&self) -> Vec<&str> {
        let mut replicates = self.cells.iter().flat_map(|cell| &cell.replicates);
        let has_objective =
            self.experiment == fit::KIND.name || replicates.any(|replicate| replicate.objective.is_some());
        let mut names = Vec::from_iter(has_objective.then_some("objective"));
        for (name, _) in self.cells.iter().filter(|_| self.points.is_none()).flat_map(|cell| &cell.responses)
        {
            names.extend((!names.contains(&name.as_str())).then_some(name.as_str()));
        }
        names
    }

    /// Of a replicate, by where it and its cell are in these findings.
    pub(super) fn place(&self, position: usize, number: usize) -> Place {
        let whole = Place { cell: position as u64, replicate: number as u64 };
        self.cells[position].replicates[number].place.unwrap_or(whole)
    }

    fn is_numeric(&self, factor: usize) -> bool {
        self.cells.iter().all(|cell| cell.levels[factor].is_number())
    }
}

/// For each of these parameters, one that serves every cell: all their words, or else any number where they differ.
pub(super) fn domains(robustness: &Robustness, parameters: &[String]) -> Vec<Domain> {
    let of_name = |name: &String| {
        let own =
            robustness.cells.iter().flat_map(|cell| &cell.study.parameters).filter(|own| own.name == *name);
        let merged = own.map(|own| own.domain.clone()).reduce(|known, other| match (&known, &other) {
            (Domain::Words(known), Domain::Words(more)) => Domain::Words(
                known.iter().chain(more.iter().filter(|word| !known.contains(word))).cloned().collect(),
            ),
            _ if known == other => known,
            _ => Domain::Real,
        });
        merged.unwrap_or_default()
    };
    parameters.iter().map(of_name).collect()
}

/// Lays out what one cell has under the columns of all.
pub(super) struct CellColumns<'a> {
    pub(super) study: &'a Study,
    domains: &'a [Domain],
    /// For each column of a parameter, which of the cell's own it is.
    places: Vec<Option<usize>>,
    cell: &'a CellFindings,
    labels: Vec<String>,
    are_numeric: Vec<bool>,
}

impl<'a> CellColumns<'a> {
    /// `position` is the cell's among those of the findings, and `columns` are the parameters and their domains.
    pub(super) fn new(
        robustness: &'a Robustness,
        findings: &'a RobustnessFindings,
        position: usize,
        columns: (&[String], &'a [Domain]),
    ) -> Self {
        let cell = &findings.cells[position];
        let study = &robustness.cells[findings.place(position, 0).cell as usize].study;
        let places =
            columns.0.iter().map(|name| cell.parameters.iter().position(|own| own.name == *name)).collect();
        let are_numeric = (0..findings.factors.len()).map(|factor| findings.is_numeric(factor)).collect();
        CellColumns { study, domains: columns.1, places, cell, labels: cell.labels(), are_numeric }
    }

    /// The cell, the replicate and the levels.
    pub(super) fn before(&self, place: Place) -> Vec<Entry<'_>> {
        let levels = self.cell.levels.iter().zip(&self.labels).zip(&self.are_numeric).map(
            |((level, label), &is_numeric)| {
                level.as_f64().filter(|_| is_numeric).map_or(Entry::Text(label), Entry::Number)
            },
        );
        [place.cell, place.replicate].map(Entry::Count).into_iter().chain(levels).collect()
    }

    /// NaN where the cell has no such parameter, or `point` is empty.
    pub(super) fn parameters(&self, point: &[f64]) -> Vec<f64> {
        let value = |(place, domain): (&Option<usize>, &Domain)| {
            let value = *point.get((*place)?)?;
            match (self.study.parameters[(*place)?].domain.spell(value), domain) {
                (Spelled::Word(word), Domain::Words(all)) => {
                    Some(all.iter().position(|known| known == word)? as f64)
                }
                _ => Some(value),
            }
        };
        self.places.iter().zip(self.domains).map(|column| value(column).unwrap_or(f64::NAN)).collect()
    }
}

/// Those before the parameters, and those after the responses.
pub(crate) fn columns(findings: &RobustnessFindings) -> [Vec<Column<'_>>; 2] {
    let factors = findings.factors.iter().enumerate().map(|(factor, name)| Column {
        name,
        kind: if findings.is_numeric(factor) { ColumnKind::Number } else { ColumnKind::Text },
    });
    let count = |name| Column { name, kind: ColumnKind::Count };
    let success = Column { name: "success", kind: ColumnKind::Flag };
    [
        [count("cell"), count("replicate")].into_iter().chain(factors).collect(),
        vec![count("evaluations"), success],
    ]
}

pub(crate) fn for_each_row(
    robustness: &Robustness,
    findings: &RobustnessFindings,
    parameters: &[String],
    visit: RowVisitor,
) -> Result<(), Halt> {
    let (responses, domains) = (findings.response_names(), domains(robustness, parameters));
    for (position, cell) in findings.cells.iter().enumerate() {
        let columns = CellColumns::new(robustness, findings, position, (parameters, &domains));
        for (number, replicate) in cell.replicates.iter().enumerate() {
            let place = findings.place(position, number);
            let response =
                |name: &str| if name == "objective" { replicate.objective } else { replicate.response(name) };
            visit(Row {
                index: place.cell * robustness.replicates + place.replicate,
                before: &columns.before(place),
                parameters: &columns.parameters(&replicate.estimates),
                responses: &Vec::from_iter(responses.iter().map(|name| response(name).unwrap_or(f64::NAN))),
                after: &[Entry::Count(replicate.evaluations), Entry::Flag(replicate.is_success)],
                status: &replicate.status,
            })?;
        }
    }
    Ok(())
}
