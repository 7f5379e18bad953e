//! The aquifer as a study sees it: its states are the heads at the observation points.

use sinodal_model::{Cells, DetailTable, Details, Failure, Simd, Simulator, Weigh};

use crate::balance::Balance;
use crate::maps::Sampler;
use crate::steps::Timeline;
use crate::system::System;
use crate::{Aquifer, adjoint, tangents};

/// Past this, the balance is written for every second time, or every third, and so on, back from the last.
const MOST_BALANCE_TIMES: usize = 1000;
const LARGEST_BALANCE_ERROR: f64 = 1e-4;

impl Simulator for Aquifer {
    fn in_words(&self) -> &'static str {
        match self.site.transient {
            Some(_) => "transient groundwater flow in two dimensions, solved with linear finite elements",
            None => "steady groundwater flow in two dimensions, solved with linear finite elements",
        }
    }

    fn run(&self, inputs: &[f64], times: &[f64]) -> Result<Vec<f64>, Failure> {
        System::new(self, inputs)?.march(&Timeline::new(&self.site, times)?, |_, _, _, _| Ok(()))
    }

    fn has_tangents(&self) -> bool {
        true
    }

    fn tangents(
        &self,
        inputs: &[f64],
        times: &[f64],
        directions: &[Vec<f64>],
        simd: Simd,
    ) -> Result<Vec<f64>, Failure> {
        tangents::along(
            System::new(self, inputs)?.using(simd),
            &Timeline::new(&self.site, times)?,
            directions,
        )
    }

    fn has_adjoint(&self) -> bool {
        true
    }

    fn gradients(&self, inputs: &[f64], times: &[f64], weigh: Weigh) -> Result<Vec<Vec<f64>>, Failure> {
        let timeline = Timeline::new(&self.site, times)?;
        adjoint::gradients(System::new(self, inputs)?, &timeline, weigh, adjoint::MOST_KEPT_HEADS)
    }

    fn details(&self, inputs: &[f64], times: &[f64]) -> Result<Details, Failure> {
        let timeline = Timeline::new(&self.site, times)?;
        let (rows, last_row) = (&timeline.rows, timeline.rows.len() - 1);
        let stride = rows.len().div_ceil(MOST_BALANCE_TIMES);
        let mut recorded = (last_row % stride..=last_row).step_by(stride).peekable();
        let (mut balance, mut initial, mut last) = (Balance::default(), Vec::new(), Vec::new());
        System::new(self, inputs)?.march(&timeline, |system, index, old, new| {
            let step = &timeline.steps[index];
            balance.add_step(system, step, old, new);
            while let Some(row) = recorded.next_if(|&row| rows[row].0 == index) {
                balance.record(times.get(row).copied().unwrap_or(f64::NAN), step, rows[row].1);
            }
            let by_node = |passed: f64| {
                self.ranks.iter().map(move |&rank| passed * new[rank] + (1.0 - passed) * old[rank])
            };
            if index == 0 {
                initial = by_node(1.0).collect();
            }
            if index == rows[last_row].0 {
                last = by_node(rows[last_row].1).collect();
            }
            Ok(())
        })?;

        let sampler = Sampler::new(self);
        let mut maps = vec![sampler.zones()];
        let heads = if let Some((transient, end)) = self.site.transient.zip(times.last()) {
            let drawdown: Vec<f64> =
                initial.iter().zip(&last).map(|(before, after)| before - after).collect();
            maps.push(sampler.field(&format!("Heads at t = {end}"), "head", &last));
            maps.push(sampler.field(&format!("Heads at t = {}", transient.start), "head", &initial));
            maps.push(sampler.field(&format!("Drawdown at t = {end}"), "drawdown", &drawdown));
            vec![("initial", initial), ("head", last)]
        } else {
            maps.push(sampler.field("Heads", "head", &last));
            vec![("head", last)]
        };
        let error = balance.error();
        let message = format!(
            "The water balance is out by {error:.1e} of the flow, so rounding has spoilt the heads. Narrow the \
             contrasts of transmissivity and conductance, or measure heads from a nearer datum."
        );
        Ok(Details {
            figures: vec![("balance_error".into(), error)],
            tables: vec![balance.into_table(&self.site), self.table_of_nodes(heads)],
            maps,
            warnings: Vec::from_iter(
                (error > LARGEST_BALANCE_ERROR).then(|| ("water-balance".into(), message)),
            ),
        })
    }
}

impl Aquifer {
    fn table_of_nodes(&self, heads: Vec<(&str, Vec<f64>)>) -> DetailTable {
        let mesh = &self.site.mesh;
        let [x, y] = [0, 1].map(|axis| mesh.nodes.iter().map(|node| node[axis]).collect());
        let numbers = [("x", x), ("y", y)].into_iter().chain(heads);
        let mut columns = vec![("node".to_owned(), Cells::Counts(mesh.labels.clone()))];
        columns.extend(numbers.map(|(name, values)| (name.to_owned(), Cells::Numbers(values))));
        DetailTable { file: "nodal-heads.csv".into(), excerpt: None, columns }
    }
}
