//! A table of doses to simulate.

use sinodal_config::{Checked, Field, Files, Repeated, check_all};
use sinodal_formats::sheet::{Rivals, Sheet};
use sinodal_order::Order;

use super::maps::Map;
use crate::simulator::{Dose, MOST_DAYS};

/// By day, then cell.
pub(super) fn read(field: Field, map: Checked<&Map>, files: &mut Files) -> Checked<Vec<Dose>> {
    let sheet = Sheet::open(field, files)?;
    let columns = check_all(
        ["day", "x", "y", "dose"].map(|heading| sheet.require(heading, &Rivals::default(), field)),
    )?;
    let (numbers, map) = (sheet.numbers(&columns), map?);
    let (mut doses, mut faults) = (Vec::new(), Repeated::new(field.notes));
    for (row, &line) in numbers.lines.iter().enumerate() {
        let values = [0, 1, 2, 3].map(|place| numbers.columns[columns[place]][row]);
        match dose(values, map) {
            Ok(dose) => doses.push((dose, line)),
            Err((place, message, help)) => faults.add(|| sheet.error(line, columns[place], message, &help)),
        }
    }
    doses.order_by_key(|(dose, _)| (dose.day, dose.cell));
    for [(earlier, _), (dose, line)] in doses.array_windows() {
        if (earlier.day, earlier.cell) == (dose.day, dose.cell) {
            let message = format!("this cell already has a dose on day {}", dose.day);
            faults.add(|| sheet.error(*line, columns[1], message, "give each cell one row a day"));
        }
    }
    faults.finish().and(numbers.complete)?;
    Ok(doses.into_iter().map(|(dose, _)| dose).collect())
}

/// Or which value is at fault, with a message and its help.
fn dose(values: [f64; 4], map: &Map) -> Result<Dose, (usize, String, String)> {
    let refuse = |place, message: &str, help: &str| Err((place, message.to_owned(), help.to_owned()));
    let [day, x, y, amount] = values;
    if let Some(place) = values.iter().position(|value| value.is_nan()) {
        return refuse(place, "a plan cannot have a gap", "write a number, or remove the row");
    }
    if day.fract() != 0.0 || !(0.0..=MOST_DAYS).contains(&day) {
        return refuse(
            0,
            "this is not the number of a day",
            "count whole days from 0, for a century at most",
        );
    }
    if amount < 0.0 {
        return refuse(3, "a dose cannot be negative", "write 0 or more");
    }
    let cell = map.locate(x, y).map_err(|(message, help)| (1, message, help))?;
    Ok(Dose { day: day as usize, cell, amount })
}
