//! The methods. To add one, implement `Algorithm` in a module and list it in `registry`.

mod algorithm;
mod anneal;
mod auto;
mod bfgs;
mod bremermann;
mod cma_es;
mod constrained;
mod es;
mod ga;
mod lm;
mod options;
mod pipeline;
mod population;
mod recovery;
mod registry;
mod scout;
mod shortcuts;
mod slack;
mod step_cap;
#[cfg(test)]
mod tests;

pub use algorithm::Method;
pub(crate) use algorithm::Stage;
pub use options::{DeclaredOption, OptionError, OptionShape, OptionValue};
pub(crate) use pipeline::run_pipeline;
pub use registry::METHOD_NAMES;

pub use auto::WIDE_SEARCH;
