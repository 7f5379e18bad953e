//! What a simulation found, and how it is reported.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sinodal_report::json::by_name;
use sinodal_report::names::MAPS;
use sinodal_report::wording::significant;
use sinodal_report::{Document, Row, Table, listed};

use crate::detail::{Detail, FinalPoint, RowVisitor, Run};
use crate::findings::Findings;
use crate::work::batch::{Halt, Records};

/// With more outputs, the opening sentence leaves them to the table.
const MOST_STATED: usize = 5;

#[derive(Serialize, Deserialize)]
pub(crate) struct SimulateFindings {
    pub(super) point: Vec<f64>,
    pub(super) objective: Option<f64>,
    pub(super) status: String,
}

impl Detail for SimulateFindings {
    fn responses<'a>(&'a self, findings: &'a Findings) -> Vec<&'a str> {
        self.objective
            .map(|_| "objective")
            .into_iter()
            .chain(findings.scalars().map(|(name, _)| name))
            .collect()
    }

    fn for_each_row(&self, run: Run, _: &mut dyn Records, visit: RowVisitor) -> Result<(), Halt> {
        let scalars = run.findings.scalars().map(|(_, value)| value);
        let responses: Vec<f64> = self.objective.into_iter().chain(scalars).collect();
        visit(Row::plain(0, &self.point, &responses, &self.status))
    }

    fn summary(&self, findings: &Findings) -> Value {
        let (parameters, outputs) =
            (by_name(&findings.parameters, &self.point), Value::from_iter(findings.scalars()));
        let mut summary =
            json!({ "parameters": parameters, "objective": self.objective, "outputs": outputs });
        // As after a fit, so that one script reads both.
        for (name, value) in findings.simulation.iter().flat_map(|simulation| &simulation.derived) {
            summary["derived"][name] = json!({ "value": value });
        }
        summary
    }

    fn describe(&self, document: &mut Document, run: Run, _: &mut dyn Records) -> Result<(), Halt> {
        document.kind = "Simulation".into();
        let units = &run.study.units;
        let stated = |(name, value)| format!("{name} = {}", units.measure(&significant(value, 6), name));
        let when = if run.study.evaluator.description().conditions[0].end.is_some()
            && run.study.evaluator.derived_names().is_empty()
        {
            "At its end, the"
        } else {
            "The"
        };
        document.answer(match (run.findings.scalars().count(), self.objective) {
            (_, Some(objective)) => {
                format!("At these parameters, the objective is {}.", significant(objective, 6))
            }
            (1..=MOST_STATED, _) => {
                format!("{when} model gives {}.", listed(run.findings.scalars().map(stated)))
            }
            _ => "The model was evaluated at one set of parameter values.".into(),
        });
        run.say_objective(document, "");
        run.write_up_subject(document);
        run.write_up_objective(document);
        if run.study.evaluator.description().loss().is_none() {
            document.lead_with(MAPS);
        }
        let caption = "The outputs that have one value. Those of a dynamic model are taken at its end, unless they are derived.";
        document.tables.push(Table::of_values(caption, run.findings.scalars(), units));
        document.tables.push(crate::values::table_of_point("The parameters.", run.study, &self.point));
        run.describe_simulation(document, &self.point);
        Ok(())
    }

    fn final_point(&self) -> Option<FinalPoint> {
        Some(FinalPoint { point: self.point.clone(), objective: self.objective })
    }
}
