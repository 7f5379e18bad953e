//! The names of output files. All are fixed, so that nothing in a study can steer a path.

pub const SUMMARY: &str = "summary.json";
pub const PROVENANCE: &str = "run.json";
pub const FIGURES: &str = "figures";

/// Declares a constant for each name, and `ALL` for the list of them.
#[macro_export]
macro_rules! files {
    ($visibility:vis ALL: $($constant:ident = $name:literal,)*) => {
        $($visibility const $constant: &str = $name;)*
        $visibility const ALL: &[&str] = &[$($constant),*];
    };
}

// Those that any experiment may have.
files! { pub ALL:
    SIMULATION = "simulation.csv",
    PREDICTION = "prediction.csv",
    REPORT = "report.html",
    MARKDOWN_TABLE = "table.md",
    LATEX_TABLE = "table.tex",
    MODEL = "figures/model.svg",
    FAN = "figures/fan.svg",
    UNMEASURED = "figures/unmeasured.svg",
    RESIDUALS = "figures/residuals.svg",
    NORMAL_QUANTILES = "figures/normal-quantiles.svg",
    MAPS = "figures/maps.svg",
    MAP_SERIES = "figures/map-series.svg",
    SITE = "figures/site.svg",
}
