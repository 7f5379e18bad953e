//! `[data]` beside a PEtab problem: synthetic values in place of its measurements.

use sinodal_config::{Checked, Field, Table, check_all};

use super::parameters::Listing;
use crate::data::truth::{NOISE, Recipe, TRUTH};
use crate::data::{DATA, KEYS};
use crate::parameters::Parameters;

/// `None` where the data are the problem's own. `kind` is the model's.
pub(super) fn read<'a>(
    root: &Table<'a>,
    kind: Field,
    parameters: &Parameters<'a>,
    listing: &Listing,
) -> Checked<Option<Recipe>> {
    let reason = "to a PEtab problem, whose files supply it";
    // A base's data were for another model.
    let is_own = |data: &Field| data.peek(TRUTH).is_some_and(|truth| truth.item.layer() >= kind.item.layer());
    if !root.peek(DATA).is_some_and(|data| is_own(&data)) {
        root.set_aside(DATA, Some(kind), &format!("{reason}, unless it has a `truth` for synthetic data"));
        return Ok(None);
    }
    let table = root.section(DATA, KEYS)?;
    let recipe = Recipe::read(&table, parameters, |free| listing.nominal(free.field));
    table.pass_over(NOISE);
    table.set_aside_rest(Some(kind), reason);
    let (recipe, truth) = (recipe?, table.require(TRUTH, "")?);
    let constants = parameters.constants.iter().filter_map(|(constant, _)| {
        truth.peek_entries().into_iter().find(|entry| entry.key() == constant.key())
    });
    check_all(constants.map(|entry| {
        let message =
            format!("`{}` is not estimated, so in a PEtab problem it has no truth of its own", entry.key());
        Err::<(), _>(entry.key_error(message, "free it under [parameters], or set its value there"))
    }))?;
    root.notes.describe("data", recipe.describe("in place of each measurement", true));
    Ok(Some(recipe))
}
