//! `[data]`: where the observations come from.

mod cells;
mod event_rows;
mod file;
pub(crate) mod grouping;
mod long_form;
pub(crate) mod measured;
pub(crate) mod names;
mod nonmem;
pub(crate) mod observed;
pub(crate) mod per;
mod rows;
mod rules;
mod section;
pub(crate) mod synthetic;
pub(crate) mod truth;

pub use section::DATA;
pub(crate) use section::{KEYS, Origin, open};
