//! The names of the report's files. All are fixed, so that nothing in a study can steer a path.

pub const FIGURES: &str = "figures";

macro_rules! files {
    ($($constant:ident = $name:literal,)*) => {
        $(pub(crate) const $constant: &str = $name;)*
        pub(crate) const ALL: &[&str] = &[$($name),*];
    };
}

files! {
    REPORT = "report.html",
    MARKDOWN_TABLE = "table.md",
    LATEX_TABLE = "table.tex",
    MODEL = "figures/model.svg",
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
