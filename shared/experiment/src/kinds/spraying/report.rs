//! A spraying plan beside no spraying and uniform spraying.

use sinodal_problem::Simulation;
use sinodal_report::names::{MAP_SERIES, MODEL};
use sinodal_report::plot::{Axis, BLUE, INK, Mark, ORANGE, Panel};
use sinodal_report::wording::{counted, significant};
use sinodal_report::{Document, Table, TableCell, prose};

use super::findings::SprayingFindings;
use super::planning::Planning;
use crate::detail::Run;

pub(super) fn describe(document: &mut Document, run: Run, found: &SprayingFindings) {
    document.kind = "Spraying plan".into();
    let plans: Vec<(&str, &Simulation)> = found.plans(run.findings).collect();
    let Some((_, best)) = plans.last() else { return };
    let units = &run.study.units;
    let sharing = format!(
        "A budget of {} was shared among {}, one for each cell and day",
        significant(found.budget, 6),
        counted(found.doses, "dose")
    );
    let search = format!("{} (`{}`)", counted(found.iterations, "iteration"), found.stop.code());
    document.say(format!("{sharing}. The search took {search}."));
    run.write_up_subject(document);
    document.method(format!(
        "{sharing}, so as to minimise the model's cost. The search began from even spraying, and used {} with \
         gradients from the adjoint of the model. It stopped after {search}.",
        prose::search(Planning::METHOD)
    ));
    let at_end = |plan: &Simulation, output: &str| {
        plan.scalars.iter().find(|(name, _)| name == output).map_or(f64::NAN, |(_, value)| *value)
    };
    for (output, subject) in [("infections", "The number of people infected"), ("cost", "The cost")] {
        if let [none, uniform, optimized] = &plans[..] {
            let [none, uniform, optimized] =
                [none, uniform, optimized].map(|(_, plan)| significant(at_end(plan, output), 5));
            document.answer(format!(
                "{subject} is {optimized} with the plan, {uniform} with the same budget spread evenly, and {none} with no spraying."
            ));
        }
    }
    let outputs = || best.scalars.iter().map(|(name, _)| name.as_str());
    let row = |output: &str| {
        [TableCell::Text(units.label(output))]
            .into_iter()
            .chain(plans.iter().map(|(_, plan)| TableCell::number(at_end(plan, output), 5)))
            .collect()
    };
    let header = ["output"].into_iter().chain(plans.iter().map(|(name, _)| *name));
    let table = Table::new("Each output at the end, under each plan.", header);
    document.tables.push(Table { rows: outputs().map(row).collect(), ..table });
    let parameters = run.findings.parameters.iter().map(String::as_str).zip(found.point.iter().copied());
    document.tables.push(Table::of_values("The parameters.", parameters, units));

    let course = |plan: &Simulation, output: &str| -> Vec<_> {
        plan.rows
            .iter()
            .filter(|row| *row.output == *output)
            .map(|row| (row.coordinates[0], row.model))
            .collect()
    };
    let is_ever_present =
        |output: &&str| plans.iter().any(|(_, plan)| course(plan, output).iter().any(|point| point.1 != 0.0));
    let caption = "Totals over the site under each plan. Those that stay at zero are left out.";
    document.draw((MODEL, "The epidemic"), caption, outputs().filter(is_ever_present), |output| {
        let mut panel = Panel::new(Axis::linear("day"), Axis::quantity(output, false, units));
        for ((name, plan), colour) in plans.iter().zip([INK, ORANGE, BLUE]) {
            panel.add(name, colour, Mark::Line(course(plan, output)));
        }
        panel
    });
    document.lead_with(MAP_SERIES);
}
