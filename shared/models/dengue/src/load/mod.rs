//! `[model]` of kind `dengue`.

mod coefficients;
pub(crate) mod keys;
mod maps;
mod plan;

use std::sync::Arc;

use sinodal_config::wording::{counted, listed, number, quoted};
use sinodal_config::{Checked, Field, Files, Table, borrowed, check_all, later_of};
use sinodal_order::Order;
use sinodal_study::times::{self, Clock};
use sinodal_study::{Parameters, Setup, SimulatorKind, Timing};

use crate::simulator::{Dengue, Dose, explain};
use crate::{Land, Outbreak, Scenario, Site, StepError, TOTALS};
use coefficients::Reader;
use maps::{Map, RasterFile};

pub const KIND: SimulatorKind = SimulatorKind { name: "dengue", keys: keys::MODEL, read, explain };
const CLOCK: Clock = Clock { start: 0.0, whole_steps: true };

#[derive(Default)]
struct Classes {
    names: Vec<String>,
    is_sprayed: Vec<bool>,
    /// Each code, with its class.
    codes: Vec<(f64, usize)>,
}

#[derive(Default)]
struct Spraying {
    days: Option<Vec<usize>>,
    plan: Option<Vec<Dose>>,
}

fn read<'a>(table: &Table<'a>, parameters: &Parameters<'a>, files: &mut Files) -> Checked<Setup<'a>> {
    let mut reader = Reader::new(parameters);
    let classes = read_classes(table, &mut reader);
    let help = "name a raster of land classes, as in map = \"land.asc\"";
    let map = table.require(keys::MAP, help).and_then(|field| {
        let file = RasterFile::open(field, files)?;
        file.classify(file.grid(table)?, &borrowed(&classes)?.codes)
    });
    let map = borrowed(&map);
    let mosquitoes = table.inner(keys::MOSQUITOES).and_then(|section| {
        let stages = section.value(keys::INCUBATION_STAGES);
        let rates = reader.read(&section, &[coefficients::LIFE, coefficients::MOVEMENT].concat(), 0);
        let counts = read_counts(&section, coefficients::MOSQUITO_SCALE, map, &mut reader, files);
        rates.and(Ok((counts?, stages? as usize)))
    });
    let people = table.inner(keys::PEOPLE).and_then(|section| {
        let rates = reader.read(&section, coefficients::PEOPLE, 0);
        rates.and(read_counts(&section, coefficients::PEOPLE_SCALE, map, &mut reader, files))
    });
    let others = check_all(
        [(keys::TRANSMISSION, coefficients::TRANSMISSION), (keys::COST, coefficients::COST)]
            .map(|(key, known)| reader.read(&table.inner(key)?, known, 0)),
    );
    let outbreaks = table.read(keys::OUTBREAKS, |field| {
        check_all(field.members().into_iter().map(|member| read_outbreak(member, map, &mut reader)))
    });
    let spraying = table.read(keys::SPRAYING, |field| read_spraying(field, map, &mut reader, files));
    let scheme = table.value(keys::SCHEME);
    let steps_per_day = table.value(keys::STEPS_PER_DAY);
    if let Some(end) = table.peek(keys::END) {
        keys::END.read(end)?;
    }

    let (Map { grid, lands, .. }, (mosquitoes, stages)) = (map?, mosquitoes?);
    let (classes, Spraying { days, plan }) = (classes?, spraying?.unwrap_or_default());
    others?;
    let site = Site {
        grid: *grid,
        lands: lands.clone(),
        people: people?,
        mosquitoes,
        outbreak_cells: outbreaks?.unwrap_or_default(),
        stages,
        scheme: scheme?,
        steps_per_day: steps_per_day?.map(|steps| steps as usize),
    };
    let outline = format!(
        "{} by {} cells of {} m ({}), {}{}",
        grid.columns,
        grid.rows,
        number(grid.cell_size),
        listed(&classes.names),
        counted(site.outbreak_cells.len(), "outbreak"),
        check_step(table, &site, &reader)?,
    );
    let is_sprayed = |cell: &usize| lands[*cell].is_some_and(|land| classes.is_sprayed[land]);
    let dengue = Dengue {
        site,
        sprayed_cells: (0..grid.cells()).filter(is_sprayed).collect(),
        land_names: classes.names,
        defaults: reader.values,
        slots: reader.slots,
        spraying_days: days,
        plan,
    };
    let kind = table.require(keys::KIND, "")?;
    Ok(Setup {
        simulator: Arc::new(dengue),
        states: TOTALS.map(|name| (name.to_owned(), kind)).into(),
        inputs: reader.inputs,
        timing: Timing::Timed,
        clock: CLOCK,
        outline,
        hooks: None,
        is_sent_data: false,
    })
}

fn read_classes<'a>(table: &Table<'a>, reader: &mut Reader<'a>) -> Checked<Classes> {
    let help = "describe each class of the map, as in [model.land.town] with code = 1 and diffusion = 900";
    let mut fields = table.require(keys::LAND, help)?.entries()?;
    // The order in which they are written is no part of a study's fingerprint.
    fields.order_by_key(|field| field.key());
    reader.values.model.lands = vec![Land::default(); fields.len()];
    let mut classes =
        Classes { names: fields.iter().map(|field| field.key().to_owned()).collect(), ..Classes::default() };
    let is_sprayed = check_all(fields.into_iter().enumerate().map(|(index, field)| {
        let class = field.table(keys::LAND_CLASS)?;
        let (rates, spray) = (reader.read(&class, coefficients::LAND, index), class.value(keys::SPRAY));
        for member in
            class.require(keys::CODE, "write the number that stands for it in the map")?.at_least_one()?
        {
            let code = member.number()?;
            if let Some((_, owner)) = classes.codes.iter().find(|(known, _)| *known == code) {
                let message =
                    format!("{} is already the code of {}", number(code), quoted(&classes.names[*owner]));
                return Err(member.error(message, "give each code to one class"));
            }
            classes.codes.push((code, index));
        }
        rates.and(Ok(spray?))
    }))?;
    Ok(Classes { is_sprayed, ..classes })
}

/// A section's `file`, and the `scale` that goes with it.
fn read_counts<'a>(
    section: &Table<'a>,
    scale: &[coefficients::Rule],
    map: Checked<&Map>,
    reader: &mut Reader<'a>,
    files: &mut Files,
) -> Checked<Vec<f64>> {
    let Some(field) = section.get(keys::FILE)? else {
        section.set_aside(coefficients::SCALE, None, "without `file`");
        return Ok(vec![0.0; map?.grid.cells()]);
    };
    let scale = reader.read(section, scale, 0);
    scale.and(RasterFile::open(field, files)?.counts(map?))
}

/// Gives its cell.
fn read_outbreak<'a>(field: Field<'a>, map: Checked<&Map>, reader: &mut Reader<'a>) -> Checked<usize> {
    let table = field.table(keys::OUTBREAK)?;
    let index = reader.values.model.outbreaks.len();
    reader.values.model.outbreaks.push(Outbreak::default());
    let counts = reader.read(&table, coefficients::OUTBREAK, index);
    let [x, y] =
        [keys::X, keys::Y].map(|key| table.require(key, "place the outbreak in the map's coordinates"));
    let (east, north) = (x.and_then(Field::number), y.and_then(Field::number));
    let (x, cell) = (x?, map?.locate(east?, north?));
    let cell = cell.map_err(|(message, help)| x.error(message, help))?;
    counts?;
    if [coefficients::INFECTIOUS_MOSQUITOES, coefficients::EXPOSED, coefficients::INFECTIOUS]
        .into_iter()
        .all(|key| table.peek(key).is_none())
    {
        return Err(
            x.key_error("this outbreak is empty", "add `infectious_mosquitoes`, `exposed` or `infectious`")
        );
    }
    Ok(cell)
}

fn read_spraying<'a>(
    field: Field<'a>,
    map: Checked<&Map>,
    reader: &mut Reader<'a>,
    files: &mut Files,
) -> Checked<Spraying> {
    let table = field.table(keys::SPRAYING.shape.0)?;
    let kill = reader.read(&table, coefficients::KILL, 0);
    let days = table.read(keys::DAYS, |field| times::read(field, Ok(CLOCK)));
    let (dose, plan) =
        later_of(table.get(coefficients::UNIFORM_DOSE)?, table.get(keys::PLAN)?, "keep one of them")?;
    if dose.is_some() {
        reader.read(&table, coefficients::DOSE, 0)?;
    }
    let plan = plan.map(|field| plan::read(field, map, files)).transpose()?;
    let days = days?.map(|days| times::distinct(&days).into_iter().map(|day| day as usize).collect());
    kill.and(Ok(Spraying { days, plan }))
}

/// Where no parameter has a say, the step is known now. Gives words for the outline.
fn check_step(table: &Table, site: &Site, reader: &Reader) -> Checked<String> {
    if !reader.is_settled {
        return Ok(String::new());
    }
    match (Scenario::new(site, &reader.values.model), table.peek(keys::STEPS_PER_DAY)) {
        (Ok(scenario), _) => Ok(format!(", {} a day", counted(scenario.steps_per_day(), "step"))),
        (Err(StepError::Unstable { needed }), Some(field)) => Err(field.error(
            "with so few steps a day, a compartment could become negative",
            format!("write {needed} or more, or leave the key out"),
        )),
        _ => Err(table.error(
            "this model needs more steps than can be taken or held",
            "write the wind as the mosquitoes' drift, in tens of metres a day; or use larger cells",
        )),
    }
}
