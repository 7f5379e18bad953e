//! `[model]` of kind `groundwater`: a mesh, zones, boundaries, wells and observation points.

mod exchanges;
mod inputs;
mod mesh;
mod places;
mod zones;

use std::sync::Arc;

use sinodal_config::wording::{counted, number};
use sinodal_config::{Checked, Field, Files, Table, check_all, keys};
use sinodal_study::model_keys::{DERIVED, END, LET, OUTPUTS, START};
use sinodal_study::times::Clock;
use sinodal_study::{Parameters, Setup, SimulatorKind, Timing};

use crate::{Aquifer, Site, Transient, Unanchored};
use inputs::Inputs;

pub const KIND: SimulatorKind = SimulatorKind { name: "groundwater", keys: KEYS, read, explain };

keys! { KEYS:
    /// Flow in a confined aquifer, by finite elements.
    MODEL_KIND = "kind": Among(&["groundwater"]);
    ..LET;
    ..DERIVED;
    ..OUTPUTS;
    ..mesh::MESH;
    ..zones::PROPERTY_KEYS;
    ..zones::ZONES;
    ..exchanges::KEYS;
    /// Where heads are wanted, each as [x, y].
    POINTS = "points": Ordered(&places::POINT);
    ..START;
    ..END;
    /// The time step, without which the model is steady.
    STEP = "step": Number(POSITIVE);
    ..STEPPING_KEYS;
}

keys! { STEPPING_KEYS:
    /// The length up to which steps double after every ten; without it, they stay at `step`.
    MAX_STEP = "max_step": Number(POSITIVE);
    // Below a half, a step must be shorter than a limit that moves with the parameters.
    /// The weight of a step's end: 0.5 is Crank-Nicolson, and 1 backward Euler.
    THETA = "theta": Number(at_least(0.5).at_most(1.0)) = 1;
    /// One head everywhere at the start; without it, the steady state.
    INITIAL = "initial": Coefficient(FINITE);
}

keys! { TRANSIENT_KEYS:
    ..START;
    ..END;
    ..STEPPING_KEYS;
}

/// For one factorisation, in each thread.
const MOST_BYTES: usize = 2 << 30;
const WITHOUT_STEP: &str = "to a steady model; a transient one has `step` under [model]";

fn read<'a>(table: &Table<'a>, _: &Parameters<'a>, files: &mut Files) -> Checked<Setup<'a>> {
    let mut inputs = Inputs::new(table.get(STEP)?.is_some());
    let transient = read_transient(table, &mut inputs);
    // Here it is a table of expressions, or a mistake.
    let outputs = table.entries(OUTPUTS);
    let mesh = mesh::read(table, files)?;
    let zones = zones::read(table, &mesh, &mut inputs);
    let boundaries = exchanges::read_boundaries(table, &mesh, &mut inputs);
    let wells = exchanges::read_wells(table, &mesh, &mut inputs);
    let fields = table.entries(POINTS)?;
    if fields.is_empty() {
        let help = "name where heads are wanted, as in p1 = [120, 45] under [model.points]";
        return Err(table.error("the model has no observation points", help));
    }
    let named = |field: &Field| Ok((field.key().to_owned(), places::point_inside(*field, &mesh)?.0));
    let points = check_all(fields.iter().map(named));

    outputs?;
    let (zones, boundaries, wells, points, transient) = (zones?, boundaries?, wells?, points?, transient?);
    let outline = format!(
        "{} and {}, {} of transmissivity, {}, {}; {}",
        counted(mesh.nodes.len(), "node"),
        counted(mesh.triangles.len(), "triangle"),
        counted(zones.transmissivity.len(), "zone"),
        counted(boundaries.len(), "boundary condition"),
        counted(wells.len(), "well"),
        transient.map_or("steady".to_owned(), describe),
    );
    let exchanges = zones.recharge.into_iter().chain(boundaries).chain(wells).collect();
    let site = Site {
        mesh,
        transmissivity: zones.transmissivity,
        storage: zones.storage,
        exchanges,
        points,
        transient,
    };
    let aquifer = Aquifer::new(site).map_err(|Unanchored { point, is_whole_mesh }| {
        let part =
            format!("the part of the mesh around {}, which is cut off from the rest", places::written(point));
        let part = if is_whole_mesh { "the aquifer" } else { &part };
        let or_initial = if transient.is_some() { ", or set `initial` under [model]" } else { "" };
        table.error(
            format!("nothing fixes the head in {part}, so it has no steady state"),
            format!("add a boundary there with a `head`, alone or with a `conductance`{or_initial}"),
        )
    })?;
    if aquifer.bytes() > MOST_BYTES {
        let message = format!("this mesh needs {} GiB in each thread to be solved", aquifer.bytes() >> 30);
        return Err(
            table.error(message, "use a coarser mesh, refined only near wells and observation points")
        );
    }
    Ok(Setup {
        simulator: Arc::new(aquifer),
        states: fields.into_iter().map(|field| (field.key().to_owned(), field)).collect(),
        inputs: inputs.coefficients,
        timing: if transient.is_some() { Timing::Timed } else { Timing::Timeless },
        clock: transient
            .map_or(Clock::UNBOUNDED, |transient| Clock { start: transient.start, whole_steps: false }),
        outline,
        hooks: None,
        is_sent_data: false,
    })
}

fn read_transient<'a>(table: &Table<'a>, inputs: &mut Inputs<'a>) -> Checked<Option<Transient>> {
    let Some(step) = table.get(STEP)? else {
        table.set_aside(TRANSIENT_KEYS, None, WITHOUT_STEP);
        return Ok(None);
    };
    let step = STEP.read(step);
    let start = table.value(START);
    let max_step = table.read(MAX_STEP, |field| {
        let step = step?;
        field.number_where(&format!("at least `step`, {}", number(step)), |most| most >= step)
    });
    let theta = table.value(THETA);
    let initial = table.read(INITIAL, |field| inputs.add(field, INITIAL.shape));
    Ok(Some(Transient {
        start: start?,
        step: step?,
        max_step: max_step?.unwrap_or(step?),
        theta: theta?,
        initial: initial?,
    }))
}

fn describe(Transient { start, step, max_step, theta, initial }: Transient) -> String {
    let from = if initial.is_some() { "a level head" } else { "the steady state" };
    let growth =
        if max_step > step { format!(" doubling up to {}", number(max_step)) } else { String::new() };
    format!(
        "from {from} at t = {}, steps of {}{growth}, theta {}",
        number(start),
        number(step),
        number(theta)
    )
}

/// What a failure's code means, and what to try.
fn explain(code: &str) -> Option<&'static str> {
    Some(match code {
        "unphysical-aquifer" => {
            "a transmissivity is not positive, or a storage or a conductance is negative; give such parameters \
             `scale = \"log\"` or a `min`, and keep xy * xy below xx * yy"
        }
        "singular-aquifer" => {
            "nothing holds the head in some part of the aquifer; keep its conductance or its storage above zero, \
             and narrow the bounds of the transmissivities"
        }
        "too-many-time-steps" => {
            "the model needs over a million steps; under [model] raise `step` or `max_step`"
        }
        _ => return None,
    })
}
