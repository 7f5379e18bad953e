//! Sensitivity analysis: a sweep of a structured design, and the indices that follow from its rows.

mod findings;

pub use findings::{ResponseFindings, SensitivityFindings};
