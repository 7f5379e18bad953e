//! The water balance. Each flow is worked out from the heads, and none as what the others leave over.

use sinodal_model::{Cells, DetailTable};

use crate::steps::Step;
use crate::system::System;
use crate::{Exchange, Purpose, Rule, Site};

/// Into the aquifer, and out of it. Each node counts on the side that it is on.
type Both = [f64; 2];

#[derive(Default)]
pub(crate) struct Balance {
    /// Over the last step: of each exchange, then of storage, then in all.
    rates: Vec<Both>,
    /// From the start to the end of that step.
    volumes: Vec<Both>,
    /// A time, with the rates and the volumes then.
    records: Vec<(f64, Vec<Both>, Vec<Both>)>,
    largest_gap: f64,
    largest_flow: f64,
}

fn split(flows: impl Iterator<Item = f64>) -> Both {
    flows.fold(
        [0.0; 2],
        |[gained, lost], flow| if flow > 0.0 { [gained + flow, lost] } else { [gained, lost - flow] },
    )
}

impl Balance {
    pub(crate) fn add_step(&mut self, system: &System, step: &Step, old: &[f64], new: &[f64]) {
        let (aquifer, exchanges) = (system.aquifer, &system.aquifer.site.exchanges);
        self.volumes.resize(exchanges.len() + 2, [0.0; 2]);
        if system.given(step).is_some() {
            // Heads that were only given need not be in balance, so no flows belong to them.
            self.rates = vec![[f64::NAN; 2]; exchanges.len() + 2];
            return;
        }
        let mut heads = new.to_vec();
        system.weigh_heads(step, old, new, &mut heads);
        // What each node sends to its neighbours and does not get from an inflow: a fixed head makes it up.
        let (mut owed, mut stiffness) = (vec![0.0; heads.len()], vec![0.0; heads.len()]);
        for ([a, b], conductance) in system.edges() {
            owed[a] += conductance * (heads[a] - heads[b]);
            owed[b] -= conductance * (heads[a] - heads[b]);
            [a, b].into_iter().for_each(|rank| stiffness[rank] += conductance);
        }
        let of_inflow = |exchange: &Exchange| {
            let strength = system.strength(&exchange.rule, step);
            let conductance = match exchange.rule {
                Rule::Head(_) => return [0.0; 2],
                Rule::Inflow(_) => 0.0,
                Rule::Leakage { conductance, .. } => system.inputs[conductance],
            };
            split(exchange.weights.iter().map(|&(rank, weight)| {
                let flow = weight * (strength - conductance * heads[rank]);
                owed[rank] -= flow;
                flow
            }))
        };
        self.rates = exchanges.iter().map(of_inflow).collect();
        for (rates, exchange) in self.rates.iter_mut().zip(exchanges) {
            if let Rule::Head(_) = exchange.rule {
                *rates = split(exchange.weights.iter().map(|&(rank, _)| owed[rank]));
            }
        }
        let released =
            |rank: usize| system.coefficients.storage[rank] * (old[rank] - new[rank]) / step.length;
        self.rates.push(split((0..aquifer.free).map(released)));
        let total: Both = [0, 1].map(|side| self.rates.iter().map(|rates| rates[side]).sum());
        self.rates.push(total);
        if step.length.is_finite() {
            self.volumes = self.volumes_after(step.length);
        }

        // In still water all flows are rounding. They are then set against one that would just be measurable.
        let highest = heads.iter().fold(0.0, |highest: f64, head| highest.max(head.abs()));
        let faint = 1e-6 * highest * stiffness.into_iter().fold(f64::INFINITY, f64::min);
        self.largest_flow = self.largest_flow.max(total[0]).max(total[1]).max(faint);
        self.largest_gap = self.largest_gap.max((total[0] - total[1]).abs());
    }

    fn volumes_after(&self, time: f64) -> Vec<Both> {
        let add = |(volumes, rates): (&Both, &Both)| [0, 1].map(|side| volumes[side] + time * rates[side]);
        self.volumes.iter().zip(&self.rates).map(add).collect()
    }

    /// Notes the balance at a time by which a fraction of the last step had passed.
    pub(crate) fn record(&mut self, time: f64, step: &Step, passed: f64) {
        let volumes = if passed < 1.0 {
            self.volumes_after((passed - 1.0) * step.length)
        } else {
            self.volumes.clone()
        };
        self.records.push((time, self.rates.clone(), volumes));
    }

    /// The largest gap between inflow and outflow in any step, over the largest of either.
    pub(crate) fn error(&self) -> f64 {
        if self.largest_gap == 0.0 { 0.0 } else { self.largest_gap / self.largest_flow }
    }

    pub(crate) fn into_table(self, site: &Site) -> DetailTable {
        let is_transient = site.transient.is_some();
        let named = site.exchanges.iter().map(|exchange| (kind_of(exchange), exchange.name.as_str()));
        let lines = named.chain([("storage", ""), ("total", "")]).enumerate();
        let lines: Vec<_> = lines.filter(|(line, _)| is_transient || *line != site.exchanges.len()).collect();
        let rows = || self.records.iter().flat_map(|record| lines.iter().map(move |line| (record, line)));

        let texts = |texts: Vec<&str>| Cells::Texts(texts.into_iter().map(str::to_owned).collect());
        let rates =
            |side: usize| Cells::Numbers(rows().map(|(record, line)| record.1[line.0][side]).collect());
        let volumes =
            |side: usize| Cells::Numbers(rows().map(|(record, line)| record.2[line.0][side]).collect());
        let mut columns = vec![
            ("kind", texts(rows().map(|(_, (_, (kind, _)))| *kind).collect())),
            ("name", texts(rows().map(|(_, (_, (_, name)))| *name).collect())),
            ("inflow", rates(0)),
            ("outflow", rates(1)),
        ];
        if is_transient {
            columns.insert(0, ("time", Cells::Numbers(rows().map(|(record, _)| record.0).collect())));
            columns.extend([("volume_in", volumes(0)), ("volume_out", volumes(1))]);
        }
        let caption = if is_transient {
            "The water balance at the last time, with the volumes since the start."
        } else {
            "The water balance."
        };
        let count = rows().count();
        DetailTable {
            file: "water-balance.csv".into(),
            excerpt: Some((caption.into(), count - lines.len()..count)),
            columns: columns.into_iter().map(|(name, cells)| (name.to_owned(), cells)).collect(),
        }
    }
}

fn kind_of(exchange: &Exchange) -> &'static str {
    match (exchange.purpose, &exchange.rule) {
        (Purpose::Recharge, _) => "recharge",
        (Purpose::Well(_), _) => "well",
        (_, Rule::Inflow(_)) => "inflow",
        (_, Rule::Leakage { .. }) => "leakage",
        (_, Rule::Head(_)) => "head",
    }
}
