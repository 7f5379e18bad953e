//! A sweep: each response along each parameter, and over pairs of them.

use sinodal_report::bins::Bin;
use sinodal_report::plot::{Axis, BLUE, GREY, Mark, Palette, Panel, Patch, Point, RED, Shading};
use sinodal_report::wording::{counted, percent, significant};
use sinodal_report::{Document, Table, TableCell, first_of, listed};

use super::design::{Layout, Sweep};
use super::findings::SweepFindings;
use super::names;
use super::survey::{Effect, MOST_PAIRED, Map, Survey};
use crate::detail::Run;
use crate::distributions;
use crate::values::{shown, table_of_inputs, table_of_point};
use crate::work::batch::{Halt, Records};

struct Figures<'a> {
    run: Run<'a>,
    findings: &'a SweepFindings,
    survey: Survey,
}

pub(super) fn describe(
    document: &mut Document,
    run: Run,
    findings: &SweepFindings,
    records: &mut dyn Records,
) -> Result<(), Halt> {
    let sweep = Figures { run, findings, survey: Survey::of(run, records)? };
    let (points, varied) = (run.findings.evaluations, sweep.survey.varied as u64);
    document.kind = "Sweep".into();
    let repeats = findings.repeats.unwrap_or(1);
    let each = if repeats > 1 { format!(", each with {}", counted(repeats, "seed")) } else { String::new() };
    document.say(format!(
        "The sweep has {} over {}{each}.",
        counted(points / repeats, "point"),
        counted(varied, "parameter")
    ));
    if let Some(best) = &findings.best {
        let values = run.study.parameters.iter().zip(&best.point);
        let place = listed(
            values.map(|(parameter, &value)| format!("{} = {}", parameter.name, shown(parameter, value, 4))),
        );
        let mean = if repeats > 1 { "mean " } else { "" };
        document.say(format!("The best {mean}objective is {}, at {place}.", significant(best.objective, 6)));
        let mut table = table_of_point(
            &format!("The best point, which has index {}.", best.index),
            run.study,
            &best.point,
        );
        table.rows.push(vec![TableCell::text("objective"), TableCell::number(best.objective, 6)]);
        document.tables.push(table);
    }
    let usable = sweep.survey.totals.first().map_or(0, |total| total.count);
    if usable == 0 {
        return Ok(());
    }
    let responses = || findings.responses.iter().zip(&sweep.survey.totals);
    let ranges = responses().map(|(name, total)| {
        let [low, high] = total.ends().map(|end| significant(end, 4));
        format!("{name} runs from {low} to {high}")
    });
    document.say(format!("Over the sweep, {}.", listed(ranges)));
    if usable < points {
        let unusable = counted(points - usable, "point");
        document.say(format!("Ranges and figures leave out {unusable} that failed or broke a constraint."));
    }
    let mut table = Table::new("The responses over the sweep.", ["response", "lowest", "mean", "highest"]);
    for (name, total) in responses() {
        let figures =
            [total.ends()[0], total.mean(), total.ends()[1]].map(|value| TableCell::number(value, 6));
        table.rows.push([TableCell::text(name)].into_iter().chain(figures).collect());
    }
    document.tables.push(table);
    let by_chance = findings
        .responses
        .iter()
        .zip(&findings.chance)
        .filter_map(|(name, share)| Some(format!("{} for {name}", percent((*share)?))));
    if let shares = listed(by_chance)
        && !shares.is_empty()
    {
        document.say(format!("The share of the variance that is due to the seed alone is {shares}."));
    }
    let times = run.study.evaluator.response_times();
    distributions::describe(document, "the sweep", (&findings.responses, &times), &findings.distributions);
    if let Sweep { layout: Layout::Drawn(..), correlations, .. } = run.study.experiment_as()? {
        document.tables.push(table_of_inputs(
            "What the parameters are drawn from.",
            run.study,
            &[],
            correlations,
        ));
    }
    sweep.draw_maps(document);
    sweep.draw_effects(document);
    Ok(())
}

impl Figures<'_> {
    fn axis(&self, dimension: usize) -> Axis {
        let parameter = &self.run.study.parameters[self.survey.dimensions[dimension].parameter];
        let (domain, variable) = (&parameter.domain, &parameter.variable);
        match domain.count(variable) {
            Some(count) if domain.is_choice() => Axis::categories(
                (0..count).map(|place| shown(parameter, domain.value_at(variable, place), 4)),
            )
            .named(&parameter.name),
            Some(_) => Axis::scaled(&parameter.name, variable.log).whole(),
            None => Axis::scaled(&parameter.name, variable.log),
        }
    }

    fn best_at(&self, dimension: usize) -> Option<f64> {
        Some(self.survey.dimensions[dimension].coordinate(&self.findings.best.as_ref()?.point))
    }

    fn is_objective(&self, response: usize) -> bool {
        self.findings.best.is_some() && self.findings.responses[response] == "objective"
    }

    fn draw_effects(&self, document: &mut Document) {
        let Survey { effects, varied, is_grid, .. } = &self.survey;
        let is_binned = effects.iter().flat_map(|effect| &effect.bins).any(|[_, values]| values.count > 1);
        let mut caption = match varied {
            1 if is_binned => "Each response along the parameter, in bins of neighbouring points.",
            1 => "Each response along the parameter.",
            _ => "Each response along one parameter, in bins, while the others vary over their ranges.",
        }
        .to_owned();
        if !is_grid && effects.iter().any(|effect| (effect.sample.len() as u64) < self.survey.totals[0].count)
        {
            caption += " The dots are a sample of the points; the lines use all.";
        }
        if self.survey.dimensions.iter().any(|dimension| dimension.choice.is_some()) {
            caption +=
                " At each choice, a bar marks the mean, and a line runs from the lowest to the highest.";
        }
        caption += &first_of(effects.len(), varied * self.findings.responses.len(), "panels");
        let heading = if *varied == 1 { "Responses" } else { "Main effects" };
        document.draw((names::EFFECTS, heading), &caption, effects, |effect| self.effect(effect, is_binned));
    }

    fn effect(&self, effect: &Effect, is_binned: bool) -> Panel {
        let strata = self.survey.dimensions[effect.dimension].strata;
        // On a grid, an empty bin is where the model failed, so it breaks the line.
        let bins = || effect.bins.iter().filter(|[_, values]| self.survey.is_grid || values.count > 0);
        let place = |positions: &Bin| strata.at(positions.mean());
        let means: Vec<Point> = bins().map(|[positions, values]| (place(positions), values.mean())).collect();
        let name = &self.findings.responses[effect.response];
        let is_objective = self.is_objective(effect.response);
        let y = if is_objective || self.survey.varied > 1 { Axis::as_fits(name) } else { Axis::linear(name) };
        let mut panel = Panel::new(self.axis(effect.dimension), y);
        // Nothing lies between two choices, so no line or band joins them.
        let is_choice = self.survey.dimensions[effect.dimension].choice.is_some();
        if is_choice {
            for [positions, values] in bins() {
                panel.add("", GREY, Mark::Line(values.ends().map(|end| (place(positions), end)).into()));
            }
        } else if is_binned {
            let spans = bins().map(|[positions, values]| (place(positions), values.ends()));
            panel.add("lowest to highest", BLUE, Mark::Band(spans.collect()));
        }
        if !effect.sample.is_empty() {
            panel.add("points", GREY, Mark::Dots(effect.sample.clone()));
        } else if means.len() <= 40 && !is_choice {
            panel.add("", BLUE, Mark::Dots(means.clone()));
        }
        if is_choice {
            for (place, mean) in means {
                panel.add("", BLUE, Mark::Line(vec![(place - 0.3, mean), (place + 0.3, mean)]));
            }
        } else {
            panel.add(if is_binned { "mean" } else { "" }, BLUE, Mark::Line(means));
        }
        if let (Some(at), Some(best), true) =
            (self.best_at(effect.dimension), &self.findings.best, is_objective)
        {
            panel.add("best point", RED, Mark::Ring((at, best.objective)));
        }
        panel
    }

    fn draw_maps(&self, document: &mut Document) {
        let Survey { maps, varied, .. } = &self.survey;
        let bins = || maps.iter().flat_map(|map| &map.bins);
        let mut caption = "Each response over two parameters.".to_owned();
        if bins().any(|bin| bin.count > 1) {
            caption += " A square stands for all the points that fall in it, and shows ";
            caption += match maps.iter().filter(|map| self.is_objective(map.response)).count() {
                0 => "their mean.",
                count if count == maps.len() => "their best objective.",
                _ => "their best objective, or the mean of another response.",
            };
        }
        if bins().any(|bin| bin.count == 0) {
            caption += " A blank square has no usable point.";
        }
        let paired = MOST_PAIRED.min(*varied);
        caption += &first_of(paired, *varied, "parameters");
        caption += &first_of(
            maps.len(),
            self.findings.responses.len() * paired * paired.saturating_sub(1) / 2,
            "maps",
        );
        document.draw((names::HEAT_MAPS, "Heat maps"), &caption, maps, |map| self.map(map));
    }

    fn map(&self, map: &Map) -> Panel {
        let is_objective = self.is_objective(map.response);
        let patch = |(index, tally): (usize, &Bin)| {
            let bins = [index / map.sides[1], index % map.sides[1]];
            let [x, y] = [0, 1].map(|side| {
                self.survey.dimensions[map.dimensions[side]].strata.edges(bins[side], map.sides[side])
            });
            let best = tally.ends()[usize::from(self.run.study.maximises())];
            Patch::rectangle(x, y, if is_objective { best } else { tally.mean() })
        };
        let name = &self.findings.responses[map.response];
        let [x, y] = map.dimensions;
        let mut panel = Panel::new(self.axis(x).tight(), self.axis(y).tight()).shaded(Shading {
            scale: if is_objective { Axis::as_fits(name) } else { Axis::linear(name) },
            palette: Palette::Sequential,
            patches: map.bins.iter().enumerate().map(patch).collect(),
        });
        if let Some(best) = self.best_at(x).zip(self.best_at(y)) {
            panel.add("best point", RED, Mark::Ring(best));
        }
        panel
    }
}
