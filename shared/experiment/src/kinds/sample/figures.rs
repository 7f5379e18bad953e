//! The figures of a posterior: its marginals against their priors, its pairs, and the data within its bands.

use sinodal_config::Units;
use sinodal_method::Domain;
use sinodal_order::{Order, order_numbers};
use sinodal_problem::Drawn;
use sinodal_report::Document;
use sinodal_report::bins::{Strata, bin};
use sinodal_report::plot::{Axis, BLUE, COLOURS, INK, Mark, ORANGE, Panel, Point};

use super::conduct::DRAWS_FOR_BANDS;
use super::draws::Draws;
use super::findings::{Marginal, SampleFindings, correlations};
use super::names;
use super::posterior::{Posterior, Unknown};
use crate::detail::Run;

const MOST_PAIRS: usize = 9;
/// For all the pairs together, so that no panel is thinned and so loses its density.
const DOTS: usize = 2900;
const TRACED_CHAINS: usize = 4;
const MOST_TRACED_DRAWS: usize = 100;

pub(super) fn draw(
    document: &mut Document,
    run: Run,
    posterior: &Posterior,
    found: &SampleFindings,
    draws: &Draws,
) {
    let quantities: Vec<Quantity> = (0..found.marginals.len())
        .filter_map(|index| Quantity::new(index, (posterior, found, draws), &run.study.units))
        .collect();
    let caption = "The draws of each quantity, as a density on the scale of its axis, against its prior. A prior that \
                   lies along the floor is far wider than the posterior, and an improper one is not drawn.";
    document.draw((names::MARGINALS, "Marginals"), caption, &quantities, Quantity::marginal);
    draw_pairs(document, &quantities, draws);
    let chosen: Vec<&[f64]> = draws.some(DRAWS_FOR_BANDS[0]).map(|index| draws.get(index)).collect();
    let drawn = Drawn { draws: &chosen, at_data: &found.at_data };
    run.describe_curves(
        document,
        run.study.evaluator.drawn_curves(&found.densest, drawn, run.findings.forecast.as_ref()),
    );
    let caption =
        "The first draws of a few chains. Chains that have converged cross each other all the time.";
    let unknowns = quantities.iter().filter(|own| own.unknown.is_some());
    document.draw((names::CHAINS, "Chains"), caption, unknowns, |own| own.traces(draws.length));
}

/// One that has a value in every draw, and more than one value unless it is discrete.
struct Quantity<'a> {
    marginal: &'a Marginal,
    unknown: Option<&'a Unknown>,
    /// By chain.
    values: Vec<f64>,
    /// All but the furthest few lie between these.
    ends: [f64; 2],
    is_log: bool,
    units: &'a Units,
}

impl<'a> Quantity<'a> {
    fn new(
        index: usize,
        (posterior, found, draws): (&'a Posterior, &'a SampleFindings, &Draws),
        units: &'a Units,
    ) -> Option<Quantity<'a>> {
        let (marginal, unknown, values) =
            (&found.marginals[index], posterior.unknowns.get(index), draws.column(index));
        let mut sorted = values.clone();
        order_numbers(&mut sorted);
        let ends = [sorted[sorted.len() / 500], sorted[sorted.len() - 1 - sorted.len() / 500]];
        // A linear axis would squeeze half of the draws into its first eighth.
        let is_log = ends[0] > 0.0
            && ends[1] - ends[0] > 8.0 * (marginal.median() - ends[0])
            && marginal.shares.is_empty()
            || ends[1] > 10.0 * ends[0] && unknown.is_some_and(|own| own.coordinate.is_log);
        let is_shown = !marginal.shares.is_empty() || marginal.mean.is_finite() && ends[0] < ends[1];
        is_shown.then_some(Quantity { marginal, unknown, values, ends, is_log, units })
    }

    fn domain(&self) -> &Domain {
        self.unknown.map_or(&Domain::Real, Unknown::domain)
    }

    fn axis(&self) -> Axis {
        match self.unknown.and_then(|own| own.parameter.as_ref()).filter(|own| own.domain.is_choice()) {
            Some(own) => {
                let values = (0..own.domain.count(&own.variable).unwrap_or(0))
                    .map(|place| own.domain.value_at(&own.variable, place));
                Axis::categories(values.map(|value| own.domain.spell(value).to_string())).named(&own.name)
            }
            None if self.domain().is_discrete() && !self.is_log => {
                Axis::quantity(&self.marginal.name, false, self.units).whole()
            }
            None => Axis::quantity(&self.marginal.name, self.is_log, self.units),
        }
    }

    /// Where a value is on its axis.
    fn place(&self, value: f64) -> f64 {
        self.unknown.map_or(value, |unknown| unknown.position_of(value))
    }

    fn marginal(&self) -> Panel {
        let has_few_values =
            self.domain().is_choice() || self.domain().is_discrete() && self.ends[1] - self.ends[0] < 45.0;
        let height = Axis::linear(if has_few_values { "probability" } else { "density" });
        let mut panel = Panel::new(self.axis(), height.including([0.0]));
        let prior = self.unknown.filter(|unknown| unknown.is_proper());
        if has_few_values {
            for &(value, _, share) in &self.marginal.shares {
                let place = self.place(value);
                panel.add("posterior", BLUE, Mark::Bar((place - 0.4, 0.0), (place + 0.4, share)));
                if let Some(chance) = prior.map(|prior| libm::exp(prior.ln_prior(value))) {
                    panel.add(
                        "prior",
                        ORANGE,
                        Mark::Line(vec![(place - 0.5, chance), (place + 0.5, chance)]),
                    );
                }
            }
        } else {
            self.add_densities(&mut panel, prior);
        }
        if let Some(truth) = self.unknown.and_then(|own| own.parameter.as_ref()?.truth) {
            panel.add("true value", INK, Mark::Upright(self.place(truth)));
        }
        panel
    }

    fn add_densities(&self, panel: &mut Panel, prior: Option<&Unknown>) {
        const PRIOR_STEPS: usize = 100;
        let (strata, bins) =
            (Strata::new(self.ends, self.is_log, None), (self.values.len().isqrt() / 2).clamp(8, 40));
        let [low, high] = self.ends.map(|end| if self.is_log { libm::log(end) } else { end });
        let mut heights = vec![0.0; bins];
        for position in
            self.values.iter().map(|&value| strata.position(value)).filter(|own| (0.0..=1.0).contains(own))
        {
            heights[bin(position, bins)] += bins as f64 / (self.values.len() as f64 * (high - low));
        }
        for (index, &height) in heights.iter().enumerate() {
            let [left, right] = strata.edges(index, bins);
            panel.add("posterior", BLUE, Mark::Bar((left, 0.0), (right, height)));
        }
        let Some(prior) = prior else { return };
        let highest = 1.5 * heights.iter().copied().fold(0.0, f64::max);
        let point = |step: usize| {
            let value = strata.at(step as f64 / PRIOR_STEPS as f64);
            let density = libm::exp(prior.ln_prior(value)) * if self.is_log { value } else { 1.0 };
            // One that soars at a bound would flatten the rest.
            (value, if density <= highest { density } else { f64::NAN })
        };
        panel.add("prior", ORANGE, Mark::Line((0..=PRIOR_STEPS).map(point).collect()));
    }

    fn traces(&self, length: usize) -> Panel {
        let mut panel = Panel::new(Axis::linear("draw").whole(), self.axis());
        for (chain, colour) in self.values.chunks(length).take(TRACED_CHAINS).zip(COLOURS) {
            let points = (0..)
                .zip(chain)
                .take(MOST_TRACED_DRAWS)
                .map(|(draw, &value)| (f64::from(draw), self.place(value)));
            panel.add("", colour, Mark::Line(points.collect()));
        }
        panel
    }
}

/// The pairs of real unknowns that are most alike, on the scales of their axes.
fn draw_pairs(document: &mut Document, quantities: &[Quantity], draws: &Draws) {
    let real: Vec<&Quantity> =
        quantities.iter().filter(|own| own.unknown.is_some() && !own.domain().is_choice()).collect();
    let scaled = |own: &&Quantity| {
        let value = |index: usize| own.values[index].clamp(own.ends[0], own.ends[1]);
        draws
            .some(DOTS)
            .map(|index| if own.is_log { libm::log(value(index)) } else { value(index) })
            .collect()
    };
    let all = correlations(real.iter().map(scaled).collect());
    let pair = |row: usize, column: usize| Some((all[row * real.len() + column]?, [real[row], real[column]]));
    let mut pairs: Vec<_> = (0..real.len())
        .flat_map(|row| (row + 1..real.len()).filter_map(move |column| pair(row, column)))
        .collect();
    pairs.order_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    let which = if pairs.len() > MOST_PAIRS { "the most correlated pairs" } else { "each pair" };
    pairs.truncate(MOST_PAIRS);
    let caption = format!(
        "Some of the draws, for {which}. Where they lie along a line, the data know only a combination."
    );
    document.draw((names::PAIRS, "Pairs"), &caption, &pairs, |&(correlation, [x, y])| {
        let dots: Vec<Point> =
            draws.some(DOTS / pairs.len().max(2)).map(|index| (x.values[index], y.values[index])).collect();
        let mut panel = Panel::new(x.axis(), y.axis());
        panel.add("", BLUE, Mark::Dots(dots));
        panel.titled(&format!("correlation {correlation:.3}"))
    });
}
