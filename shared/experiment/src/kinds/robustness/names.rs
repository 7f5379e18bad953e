//! The files that only this experiment writes.

sinodal_report::files! { pub(super) ALL:
    POINTS = "points.csv",
    MARKDOWN_ESTIMATES = "table-estimates.md",
    LATEX_ESTIMATES = "table-estimates.tex",
    ERRORS = "figures/errors.svg",
    SUCCESS = "figures/success.svg",
    OBJECTIVES = "figures/objectives.svg",
    COMPARISONS = "figures/comparisons.svg",
    ESTIMATES = "figures/estimates.svg",
    COVERAGE = "figures/coverage.svg",
    RESPONSES = "figures/responses.svg",
}
