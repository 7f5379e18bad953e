//! The names of the report's files. All are fixed, so that nothing in a study can steer a path.

pub const REPORT: &str = "report.html";
pub const FIGURES: &str = "figures";

macro_rules! files {
    ($($constant:ident = $name:literal,)*) => {
        $(pub(crate) const $constant: &str = $name;)*
        pub(crate) const ALL: &[&str] = &[REPORT, $($name),*];
    };
}

files! {
    MARKDOWN_TABLE = "table.md",
    LATEX_TABLE = "table.tex",
    MARKDOWN_ESTIMATES = "table-estimates.md",
    LATEX_ESTIMATES = "table-estimates.tex",
    MODEL = "figures/model.svg",
    UNMEASURED = "figures/unmeasured.svg",
    RESIDUALS = "figures/residuals.svg",
    MAPS = "figures/maps.svg",
    STARTS_FIGURE = "figures/starts.svg",
    CONVERGENCE = "figures/convergence.svg",
    CORRELATIONS = "figures/correlations.svg",
    PROFILES_FIGURE = "figures/profiles.svg",
    BOOTSTRAP_FIGURE = "figures/bootstrap.svg",
    EFFECTS = "figures/effects.svg",
    HEAT_MAPS = "figures/heat-maps.svg",
    INDICES = "figures/indices.svg",
    MORRIS = "figures/morris.svg",
    OVER_TIME = "figures/over-time.svg",
    SUCCESS = "figures/success.svg",
    OBJECTIVES = "figures/objectives.svg",
    COMPARISONS = "figures/comparisons.svg",
    ESTIMATES = "figures/estimates.svg",
    COVERAGE = "figures/coverage.svg",
    RESPONSES = "figures/responses.svg",
}
