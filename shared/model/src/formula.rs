//! Formula models. The lanes run across rows or across points, whichever fills them better.

use sinodal_expr::tape::{Frame, InstructionSet, Lanes, Tape};
use sinodal_expr::{Graph, Input, Node};

use crate::interface::{Evaluator, Sink};
use crate::simd::{NARROW, WIDE};

/// With more rows than this, a last block that is part empty no longer matters.
const MOST_ROWS_ACROSS_POINTS: usize = 4 * WIDE;

pub(crate) struct Formula {
    tape: Tape,
    instructions: InstructionSet,
    output_count: usize,
    rows: usize,
    /// The columns that the outputs read, in the tape's order.
    columns: Vec<Vec<f64>>,
}

impl Formula {
    pub(crate) fn new(
        graph: &Graph,
        outputs: &[Node],
        rows: usize,
        columns: Vec<Vec<f64>>,
        instructions: InstructionSet,
    ) -> Formula {
        let read = graph.inputs_of(outputs);
        let (varying, columns): (Vec<_>, _) =
            (0..).map(Input::Column).zip(columns).filter(|(input, _)| read.contains(input)).unzip();
        let tape = Tape::compile(graph, &varying, outputs);
        Formula { tape, instructions, output_count: outputs.len(), rows, columns }
    }

    fn evaluate_in<const N: usize>(&self, points: &[&[f64]], sink: Sink) {
        let mut frame = Frame::<N>::new(&self.tape, self.instructions);
        let blocks_across_points = points.len().div_ceil(N) * self.rows;
        let blocks_across_rows = points.len() * self.rows.div_ceil(N);
        if self.rows <= MOST_ROWS_ACROSS_POINTS && blocks_across_points < blocks_across_rows {
            return self.run_across_points(&mut frame, points, sink);
        }
        let mut values = vec![0.0; self.output_count * self.rows];
        for (index, point) in points.iter().enumerate() {
            run_across_rows(&mut frame, point, self.rows, |column| &self.columns[column], &mut values);
            sink(index, Ok(&values));
        }
    }

    fn run_across_points<const N: usize>(&self, frame: &mut Frame<N>, points: &[&[f64]], sink: Sink) {
        let mut cells = Lanes::zeros(self.output_count * self.rows);
        let mut values = vec![0.0; cells.len()];
        for (block, points) in points.chunks(N).enumerate() {
            for (lane, point) in points.iter().enumerate() {
                frame.bind(lane, |input| parameter(point, input));
            }
            frame.prepare();
            for row in 0..self.rows {
                for (port, column) in frame.ports().0.iter_mut().zip(&self.columns) {
                    *port = Lanes::splat(column[row]);
                }
                for (output, lanes) in frame.run().iter().enumerate() {
                    cells[output * self.rows + row] = *lanes;
                }
            }
            for lane in 0..points.len() {
                for (value, cell) in values.iter_mut().zip(&cells) {
                    *value = cell[lane];
                }
                sink(block * N + lane, Ok(&values));
            }
        }
    }
}

impl Evaluator for Formula {
    fn evaluate(&self, points: &[&[f64]], sink: Sink) {
        if points.len().max(self.rows) <= 2 * NARROW {
            self.evaluate_in::<NARROW>(points, sink);
        } else {
            self.evaluate_in::<WIDE>(points, sink);
        }
    }
}

/// The value of a fixed input, for a tape that holds no switch.
#[inline]
pub(crate) fn parameter(point: &[f64], input: Input) -> f64 {
    match input {
        Input::Parameter(index) => point[index as usize],
        _ => unreachable!("the study lets no expression read {input:?} here"),
    }
}

/// Fills `values[output * rows + row]` for one point, where `column` gives each varying input.
pub(crate) fn run_across_rows<'a, const N: usize>(
    frame: &mut Frame<N>,
    point: &[f64],
    rows: usize,
    column: impl Fn(usize) -> &'a [f64],
    values: &mut [f64],
) {
    frame.bind_all(|input| parameter(point, input));
    frame.prepare();
    for first in (0..rows).step_by(N) {
        let count = N.min(rows - first);
        for (index, port) in frame.ports().0.iter_mut().enumerate() {
            copy_up_to::<N>(&column(index)[first..], &mut port.0, count);
        }
        for (output, lanes) in frame.run().iter().enumerate() {
            copy_up_to::<N>(&lanes.0, &mut values[output * rows + first..], count);
        }
    }
}

/// A full block has a length known when compiling, so it needs no call.
#[inline(always)]
fn copy_up_to<const N: usize>(from: &[f64], to: &mut [f64], count: usize) {
    if count == N {
        to[..N].copy_from_slice(&from[..N]);
    } else {
        to[..count].copy_from_slice(&from[..count]);
    }
}
