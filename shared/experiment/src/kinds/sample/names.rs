//! The files and the columns that only this experiment writes.

sinodal_report::files! { pub(super) ALL:
    MARGINALS = "figures/marginals.svg",
    PAIRS = "figures/pairs.svg",
    CHAINS = "figures/chains.svg",
}

/// Of the results: before the parameters, and after the derived quantities.
pub(super) const PLACE_COLUMNS: [&str; 2] = ["chain", "draw"];
pub(super) const DENSITY_COLUMNS: [&str; 2] = ["log_likelihood", "log_prior"];
