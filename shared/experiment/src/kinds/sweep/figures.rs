//! The figures of a sweep: each response along each parameter, and over pairs of them.

use sinodal_report::bins::Bin;
use sinodal_report::plot::{Axis, BLUE, GREY, Mark, Palette, Panel, Patch, Point, RED, Shading};
use sinodal_report::{Document, first_of};

use super::findings::SweepFindings;
use super::names;
use super::survey::{Effect, MOST_PAIRED, Map, Survey};
use crate::detail::Run;
use crate::values::shown;

pub(super) struct Figures<'a> {
    pub(super) run: Run<'a>,
    pub(super) findings: &'a SweepFindings,
    pub(super) survey: &'a Survey,
}

impl Figures<'_> {
    pub(super) fn axis(&self, dimension: usize) -> Axis {
        let parameter = &self.run.study.parameters[self.survey.dimensions[dimension].parameter];
        let (domain, variable) = (&parameter.domain, &parameter.variable);
        match domain.count(variable) {
            Some(count) if domain.is_choice() => Axis::categories(
                (0..count).map(|place| shown(parameter, domain.value_at(variable, place), 4)),
            )
            .named(&parameter.name),
            Some(_) => Axis::quantity(&parameter.name, variable.log, &self.run.study.units).whole(),
            None => Axis::quantity(&parameter.name, variable.log, &self.run.study.units),
        }
    }

    fn best_at(&self, dimension: usize) -> Option<f64> {
        Some(self.survey.dimensions[dimension].coordinate(&self.findings.best.as_ref()?.point))
    }

    fn is_objective(&self, response: usize) -> bool {
        self.findings.best.is_some() && self.findings.responses[response] == "objective"
    }

    pub(super) fn draw_effects(&self, document: &mut Document) {
        let Survey { effects, varied, is_grid, .. } = self.survey;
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
        caption += &first_of(effects.len(), varied * self.survey.featured.len(), "panels");
        let heading = if *varied == 1 { "Responses" } else { "Main effects" };
        document.draw((names::EFFECTS, heading), &caption, effects, |effect| self.effect(effect, is_binned));
    }

    fn effect(&self, effect: &Effect, is_binned: bool) -> Panel {
        let strata = self.survey.dimensions[effect.dimension].strata;
        // On a grid, an empty bin is where the model failed, so it breaks the line.
        let bins = || effect.bins.iter().filter(|[_, values]| self.survey.is_grid || values.count > 0);
        let place = |positions: &Bin| strata.at(positions.mean());
        let means: Vec<Point> = bins().map(|[positions, values]| (place(positions), values.mean())).collect();
        let name = &self.run.study.units.label(&self.findings.responses[effect.response]);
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

    pub(super) fn draw_maps(&self, document: &mut Document) {
        let Survey { maps, varied, .. } = self.survey;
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
        caption +=
            &first_of(maps.len(), self.survey.featured.len() * paired * paired.saturating_sub(1) / 2, "maps");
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
        let name = &self.run.study.units.label(&self.findings.responses[map.response]);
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
