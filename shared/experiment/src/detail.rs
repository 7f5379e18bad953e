//! An experiment's own part of the findings, and of each output file.

use std::any::Any;
use std::path::Path;

use serde_json::Value;
use sinodal_method::Domain;
use sinodal_problem::Curves;
use sinodal_report::{Column, Document, ReportError, Row, prose};

use crate::findings::Findings;
use crate::outputs::pairwise::Pairwise;
use crate::study::Study;
use crate::work::batch::{Halt, Records};

/// It is stored with the run, so a field added later needs `serde(default)`. The registry gives its stored name.
pub(crate) trait Detail: Any + Send + Sync {
    /// The names of each row's responses.
    fn responses<'a>(&'a self, findings: &'a Findings) -> Vec<&'a str>;

    /// The other columns of the results: those before the parameters, and those after the responses.
    fn own_columns(&self) -> [Vec<Column<'_>>; 2] {
        Default::default()
    }

    /// How the values in each parameter's column are spelled.
    fn domains(&self, run: Run) -> Vec<Domain> {
        run.study.parameters.iter().map(|parameter| parameter.domain.clone()).collect()
    }

    /// Visits the rows of the results in index order.
    fn for_each_row(&self, run: Run, records: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt>;

    /// Its entries of `summary.json`.
    fn summary(&self, findings: &Findings) -> Value;

    /// Each takes the place of a null in the summary.
    fn pairwise<'a>(&'a self, _: &'a Findings) -> Vec<Pairwise<'a>> {
        Vec::new()
    }

    /// Its sentences, tables and figures in the report.
    fn describe(&self, document: &mut Document, run: Run, records: &mut dyn Records) -> Result<(), Halt>;

    /// Any further files, which its kind lists.
    fn write_tables(&self, _folder: &Path, _run: Run, _: &mut dyn Records) -> Result<(), ReportError> {
        Ok(())
    }

    /// The point that it ended with, if any.
    fn final_point(&self) -> Option<FinalPoint> {
        None
    }

    /// The other numbers of the answer that a robustness study follows, by name.
    fn figures(&self, findings: &Findings) -> Vec<(String, f64)> {
        findings.scalars().map(|(name, value)| (name.to_owned(), value)).collect()
    }
}

pub(crate) type RowVisitor<'a> = &'a mut dyn FnMut(Row) -> Result<(), Halt>;

/// A study with what it found.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub(crate) study: &'a Study,
    pub(crate) findings: &'a Findings,
}

#[derive(Default)]
pub(crate) struct FinalPoint {
    pub(crate) point: Vec<f64>,
    /// In the study's own sign.
    pub(crate) objective: Option<f64>,
}

impl Run<'_> {
    pub(crate) fn for_each_row(self, records: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        self.findings.detail.for_each_row(self, records, visit)
    }

    /// Draws the findings' simulation, which is at `point`.
    pub(crate) fn describe_simulation(self, document: &mut Document, point: &[f64]) {
        self.describe_curves(document, self.study.evaluator.curves(point));
    }

    pub(crate) fn describe_curves(self, document: &mut Document, curves: Curves) {
        if let Some(simulation) = &self.findings.simulation {
            let curves = curves.with_error_bars(self.study.sigma_known);
            sinodal_report::describe_simulation(document, simulation, &curves, &self.study.units);
        }
    }

    /// The model and its data, for the paragraph on methods.
    pub(crate) fn write_up_subject(self, document: &mut Document) {
        let problem = self.study.evaluator.description();
        prose::model(problem).into_iter().chain(prose::data(problem)).for_each(|text| document.method(text));
    }

    pub(crate) fn write_up_objective(self, document: &mut Document) {
        if let Some(words) = self.objective_in_words() {
            document.method(format!("The objective was {words}."));
        }
    }

    /// A finding on what the objective is, if there is one. `then` is a further sentence, or empty.
    pub(crate) fn say_objective(self, document: &mut Document, then: &str) {
        if let Some(words) = self.objective_in_words() {
            document.say(format!("The objective is {words}. {then}"));
        }
    }

    pub(crate) fn objective_in_words(self) -> Option<String> {
        // A factor may give each cell another expression.
        let is_plain = self.study.experiment.cells().len() < 2
            || !self
                .study
                .resolved
                .get("robustness")
                .is_some_and(|section| section.to_string().contains("objective"));
        let written = |key: &str| match self.study.resolved.get("objective").filter(|_| is_plain)?.get(key)? {
            toml::Value::String(text) => Some(text.clone()),
            toml::Value::Table(_) if key == "sigma" => None,
            other => Some(other.to_string()),
        };
        prose::objective(&self.study.evaluator, &written)
    }
}
