//! How each response of a sweep or a sensitivity analysis is spread over its rows.

use serde_json::{Value, json};
use sinodal_config::Units;
use sinodal_report::names::FAN;
use sinodal_report::plot::{Axis, BLUE, INK, Mark, ORANGE, Panel};
use sinodal_report::terminal::{entries, figure, printable, table};
use sinodal_report::{Digits, Document, Table, TableCell};
use sinodal_stats::spread::{Spread, SpreadFinder};

use crate::work::batch::Halt;

/// The values that are held at a time, over all responses.
const ROOM: usize = 1 << 19;

/// For each column: the output and the time, where it is one time of several. An output's times ascend.
pub(crate) type Times = [Option<(String, f64)>];

/// Shows rows of responses, one after another, to the function that it is given. A row with a NaN does not count.
type Pass<'a> = &'a mut dyn FnMut(&mut dyn FnMut(&[f64])) -> Result<(), Halt>;

/// One for each of `width` responses, or none if no row counts.
pub(crate) fn find(width: usize, pass: Pass) -> Result<Vec<Spread>, Halt> {
    let mut finders: Vec<SpreadFinder> = (0..width).map(|_| SpreadFinder::new(ROOM / width)).collect();
    loop {
        pass(&mut |rows| {
            for row in rows.chunks(width).filter(|row| !row[0].is_nan()) {
                finders.iter_mut().zip(row).for_each(|(finder, &value)| finder.add(value));
            }
        })?;
        if finders.iter_mut().map(SpreadFinder::end_pass).filter(|&needs_more| needs_more).count() == 0 {
            return Ok(finders.iter().filter_map(SpreadFinder::finish).collect());
        }
    }
}

fn figures_of(spread: &Spread) -> [(&'static str, f64); 5] {
    let [q05, _, q50, _, q95] = spread.quantiles;
    [("mean", spread.mean), ("sd", spread.sd), ("q05", q05), ("q50", q50), ("q95", q95)]
}

/// For its mean and its quantiles, wherever the report gives them.
pub(crate) fn digits_of(spread: &Spread) -> Digits {
    let [q05, _, q50, _, q95] = spread.quantiles;
    Digits::of_quantiles([q05, q50, q95])
}

/// An object that has `distributions`, unless there are none.
pub(crate) fn summary(names: &[String], spreads: &[Spread]) -> Value {
    let by_name: Value = names
        .iter()
        .zip(spreads)
        .map(|(name, spread)| (name, Value::from_iter(figures_of(spread))))
        .collect();
    if spreads.is_empty() { json!({}) } else { json!({ "distributions": by_name }) }
}

/// Each figure under its path, such as `y.mean`.
pub(crate) fn by_path(names: &[String], spreads: &[Spread]) -> Vec<(String, f64)> {
    let own = |(name, spread): (&String, &Spread)| {
        figures_of(spread).map(|(key, value)| (format!("{name}.{key}"), value))
    };
    names.iter().zip(spreads).flat_map(own).filter(|(_, value)| value.is_finite()).collect()
}

/// The `y` of `y@2.5`.
pub(crate) fn output_of(response: &str) -> &str {
    response.rsplit_once('@').map_or(response, |(output, _)| output)
}

/// For a terminal. An output over time is shown at its last.
pub(crate) fn account(summary: &Value) -> String {
    let all: Vec<_> = entries(&summary["distributions"]).collect();
    let last_times =
        all.chunk_by(|a, b| output_of(a.0) == output_of(b.0)).map(|times| times[times.len() - 1]);
    let has_chance = !summary["chance"].is_null();
    let rows = last_times.map(|(name, own)| {
        let figures = ["mean", "sd", "q05", "q50", "q95"].map(|key| figure(&own[key], 4));
        [printable(name)]
            .into_iter()
            .chain(figures)
            .chain(has_chance.then(|| figure(&summary["chance"][name], 3)))
            .collect()
    });
    table(&["response", "mean", "sd", "5%", "median", "95%", "chance"][..6 + usize::from(has_chance)], rows)
}

/// A table, and a fan chart of each output that was followed over time. `over` says which rows they are of.
pub(crate) fn describe(
    document: &mut Document,
    over: &str,
    (names, times): (&[String], &Times),
    spreads: &[Spread],
    units: &Units,
) {
    let columns: Vec<_> = names
        .iter()
        .zip(times)
        .zip(spreads)
        .map(|((name, at), spread)| (name, at.as_ref(), spread))
        .collect();
    let outputs = || columns.chunk_by(|a, b| a.1.zip(b.1).is_some_and(|(one, other)| one.0 == other.0));
    let remark = if times.iter().any(Option::is_some) { " An output is shown at its last time." } else { "" };
    let caption = format!("The distribution of each response over {over}.{remark}");
    let mut table = Table::new(&caption, ["response", "mean", "sd", "5%", "median", "95%"]);
    for (name, _, spread) in outputs().map(|times| times[times.len() - 1]) {
        let figures = figures_of(spread).map(|(_, value)| TableCell::rounded(value, digits_of(spread)));
        table.rows.push([TableCell::Text(units.label(name))].into_iter().chain(figures).collect());
    }
    document.tables.push(table);

    let caption = format!(
        "Each output over {over}. At each time, the pale band holds the middle 90% of its values, \
         and the dark one the middle half."
    );
    document.draw((FAN, "Fan chart"), &caption, outputs().filter(|times| times.len() > 1), |times| {
        let stations = || times.iter().filter_map(|(_, at, spread)| Some((at.as_ref()?.1, *spread)));
        let output = times[0].1.map_or("", |(output, _)| output);
        let mut panel =
            Panel::new(Axis::quantity("time", false, units), Axis::quantity(output, false, units));
        for (name, [low, high]) in [("5% to 95%", [0, 4]), ("", [1, 3])] {
            let band =
                stations().map(|(time, spread)| (time, [spread.quantiles[low], spread.quantiles[high]]));
            panel.add(name, BLUE, Mark::Band(band.collect()));
        }
        panel.add("mean", ORANGE, Mark::Line(stations().map(|(time, spread)| (time, spread.mean)).collect()));
        panel.add(
            "median",
            INK,
            Mark::Line(stations().map(|(time, spread)| (time, spread.quantiles[2])).collect()),
        );
        panel
    });
}
