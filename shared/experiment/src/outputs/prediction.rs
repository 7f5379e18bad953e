//! `prediction.csv`: a forecast with its bands.

use std::io::{self, Write};

use sinodal_problem::Forecast;
use sinodal_report::Line;

/// `has_preequilibration` as in `simulation.csv`.
pub(super) fn write(out: &mut impl Write, forecast: &Forecast, has_preequilibration: bool) -> io::Result<()> {
    let has_conditions = forecast.series.iter().any(|series| series.conditioning.is_some());
    let further = ["condition", "preequilibration"]
        .into_iter()
        .take(usize::from(has_conditions) * (1 + usize::from(has_preequilibration)));
    let mut line = Line::after_header(
        out,
        ["time", "output", "model", "low", "high", "new_low", "new_high"].into_iter().chain(further),
    )?;
    for series in &forecast.series {
        for (&time, band) in forecast.times.iter().zip(&series.bands) {
            line.number(time);
            line.text(&series.output);
            [band.model]
                .into_iter()
                .chain(band.curve)
                .chain(band.measurement)
                .for_each(|value| line.number(value));
            if let Some(conditioning) = &series.conditioning {
                line.text(&conditioning.condition);
                if has_preequilibration {
                    line.text(conditioning.preequilibration.as_deref().unwrap_or_default());
                }
            }
            line.finish(out)?;
        }
    }
    Ok(())
}
