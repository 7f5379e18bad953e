//! The files that only this experiment writes.

sinodal_report::files! { pub(super) ALL:
    INDICES = "figures/indices.svg",
    MORRIS = "figures/morris.svg",
    OVER_TIME = "figures/over-time.svg",
    CONVERGENCE = "figures/convergence.svg",
}
