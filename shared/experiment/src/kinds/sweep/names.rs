//! The files that only this experiment writes.

sinodal_report::files! { pub(super) ALL:
    CURVES = "figures/curves.svg",
    EFFECTS = "figures/effects.svg",
    HEAT_MAPS = "figures/heat-maps.svg",
}
