//! What a simulation found, and how it is reported.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sinodal_report::json::by_name;
use sinodal_report::wording::significant;
use sinodal_report::{Document, Row, Table};

use crate::detail::{Detail, FinalPoint, RowVisitor, Run};
use crate::findings::Findings;
use crate::work::batch::{Halt, Records};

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
        document.say("The model was evaluated at one set of parameter values.".into());
        if let Some(objective) = self.objective {
            document.say(format!("The objective there is {}.", significant(objective, 6)));
        }
        let caption = "The outputs that have one value. Those of a dynamic model are taken at its end.";
        document.tables.push(Table::of_values(caption, run.findings.scalars()));
        document.tables.push(crate::values::table_of_point("The parameters.", run.study, &self.point));
        run.describe_simulation(document, &self.point);
        Ok(())
    }

    fn final_point(&self) -> Option<FinalPoint> {
        Some(FinalPoint { point: self.point.clone(), objective: self.objective })
    }
}
