//! Coordinates for a polyhedron in which the tightest slacks are variables of their own.
//!
//! Near a face a slack would be lost to cancellation, and its barrier would cut across every variable.
//! Here the barrier is along one coordinate, and a floor under the slack is a simple bound.

use sinodal_order::Order;

use super::rows::Row;
use super::vectors::{add_multiple, dot, largest};
use crate::oracle::Axis;
use crate::{Affine, Variable};

/// The least slack, relative to its row's size.
const FLOOR: f64 = 1e-12;
/// A row that changes by less than this share of its size along what is left depends on earlier rows.
const DEPENDENT: f64 = 1e-9;

pub(super) struct Chart {
    /// The move of the point for each coordinate. All are zero at the point itself.
    columns: Vec<Vec<f64>>,
    /// For each coordinate, the share of a large move that one unit is.
    shares: Vec<f64>,
    pub(super) axes: Vec<Axis>,
    /// Of each inequality, by the coordinates.
    pub(super) slacks: Vec<Affine>,
}

/// What a large move of one variable changes a row by.
pub(super) fn size_of(row: &Row, units: &[f64]) -> f64 {
    largest(row.excess.weights.iter().map(|&(index, weight)| weight * units[index]))
}

impl Chart {
    pub(super) fn at(point: &[f64], units: &[f64], rows: &[Row]) -> Chart {
        let mut rows: Vec<(&Row, f64)> = rows.iter().map(|row| (row, size_of(row, units))).collect();
        let slack = |&(row, size): &(&Row, f64)| (-row.excess.at(point)).max(FLOOR * size);
        let tightness = |each: &(&Row, f64)| if each.0.is_equality { 0.0 } else { slack(each) / each.1 };
        rows.retain(|&(_, size)| size > 0.0);
        rows.order_by(|a, b| tightness(a).total_cmp(&tightness(b)));

        let along =
            |only: usize| (0..units.len()).map(|index| f64::from(index == only) * units[only]).collect();
        let mut free: Vec<Vec<f64>> = (0..units.len()).map(along).collect();
        let (mut columns, mut owners) = (Vec::new(), Vec::new());
        for (owner, &(row, size)) in rows.iter().enumerate() {
            let rates = free.iter().map(|column| row.excess.along(column).abs()).enumerate();
            let steepest =
                rates.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, rate)| rate > DEPENDENT * size);
            let Some((place, _)) = steepest else { continue };
            let pivot = free.remove(place);
            let rate = row.excess.along(&pivot);
            for column in free.iter_mut().chain(&mut columns) {
                let multiple = -row.excess.along(column) / rate;
                add_multiple(column, multiple, &pivot);
            }
            if !row.is_equality {
                columns.push(pivot.iter().map(|entry| -rate.signum() * entry).collect());
                owners.push(owner);
            }
        }
        columns.append(&mut free);

        let (mut shares, mut axes) = (Vec::new(), Vec::new());
        for (place, column) in columns.iter_mut().enumerate() {
            let length = largest(column.iter().zip(units).map(|(entry, unit)| entry / unit));
            let room = owners.get(place).map_or(f64::INFINITY, |&owner| {
                let (row, size) = rows[owner];
                (slack(&rows[owner]) - FLOOR * size) * length / -row.excess.along(column)
            });
            // A distance curves as the inverse of the slack, which this undoes.
            let share = room.clamp(FLOOR, 1.0).sqrt();
            column.iter_mut().for_each(|entry| *entry *= share / length);
            shares.push(share);
            axes.push(Axis::new(Variable {
                min: -room / share,
                max: f64::INFINITY,
                log: false,
                start: None,
            }));
        }
        let slacks = rows.iter().enumerate().filter(|(_, (row, _))| !row.is_equality).map(|(index, each)| {
            let own = owners.iter().position(|&owner| owner == index);
            let rate = |place| {
                if own.is_none_or(|own| own == place) {
                    -each.0.excess.along(&columns[place][..])
                } else {
                    0.0
                }
            };
            Affine::dense(slack(each), (0..columns.len()).map(rate))
        });
        Chart { slacks: slacks.collect(), columns, shares, axes }
    }

    pub(super) fn moved(&self, point: &[f64], coordinates: &[f64]) -> Vec<f64> {
        let mut moved = point.to_vec();
        for (column, &coordinate) in self.columns.iter().zip(coordinates) {
            add_multiple(&mut moved, coordinate, column);
        }
        moved
    }

    pub(super) fn slopes(&self, gradient: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| dot(column, gradient)).collect()
    }

    /// The greatest part of `gradient`, as a share of `scale`, that no face holds back.
    pub(super) fn residual(&self, gradient: &[f64], scale: f64) -> f64 {
        largest(self.slopes(gradient).iter().zip(&self.shares).zip(&self.axes).map(
            |((slope, share), axis)| {
                let (pull, room) = (slope / share / scale, -axis.low * share);
                if room < pull { room } else { pull }
            },
        ))
    }
}
