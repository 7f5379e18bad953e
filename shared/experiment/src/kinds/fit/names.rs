//! The files that only this experiment writes.

sinodal_report::files! { pub(super) ALL:
    STARTS = "starts.csv",
    HISTORY = "history.csv",
    PROFILES = "profiles.csv",
    BOOTSTRAP = "bootstrap.csv",
    STARTS_FIGURE = "figures/starts.svg",
    CONVERGENCE = "figures/convergence.svg",
    CORRELATIONS = "figures/correlations.svg",
    PROFILES_FIGURE = "figures/profiles.svg",
    BOOTSTRAP_FIGURE = "figures/bootstrap.svg",
}
