//! A tape with its working memory, and the interpreter.

use super::{Code, Instruction, InstructionSet, Lanes, Tape};
use crate::graph::{Binary, Input, Unary};
use crate::math;

/// Bind the fixed inputs, [`prepare`](Self::prepare), then set the varying inputs and
/// [`run`](Self::run) as often as needed. No lane reads another.
pub struct Frame<'a, const N: usize> {
    tape: &'a Tape,
    instructions: InstructionSet,
    /// Always `tape.slot_count` long.
    slots: Box<[Lanes<N>]>,
}

impl<'a, const N: usize> Frame<'a, N> {
    #[inline(never)]
    pub fn new(tape: &'a Tape, instructions: InstructionSet) -> Self {
        let mut slots = Lanes::zeros(tape.slot_count).into_boxed_slice();
        for &(slot, value) in &tape.constants {
            slots[slot] = Lanes::splat(value);
        }
        Frame { tape, instructions, slots }
    }

    /// Sets the fixed inputs of one lane.
    #[inline]
    pub fn bind(&mut self, lane: usize, value: impl Fn(Input) -> f64) {
        for &(slot, input) in &self.tape.fixed_inputs {
            self.slots[slot][lane] = value(input);
        }
    }

    /// Gives every lane the same fixed inputs.
    #[inline]
    pub fn bind_all(&mut self, value: impl Fn(Input) -> f64) {
        for &(slot, input) in &self.tape.fixed_inputs {
            self.slots[slot] = Lanes::splat(value(input));
        }
    }

    /// The varying inputs and the outputs, each in the order given to [`Tape::compile`].
    #[inline(always)]
    pub fn ports(&mut self) -> (&mut [Lanes<N>], &[Lanes<N>]) {
        let (inputs, rest) = self.slots.split_at_mut(self.tape.varying_count);
        (inputs, &rest[..self.tape.output_count])
    }

    /// Does the hoisted work. Lanes whose fixed inputs have not changed keep their values.
    #[inline]
    pub fn prepare(&mut self) {
        if !self.tape.setup.is_empty() {
            self.interpret(&self.tape.setup);
        }
    }

    /// Computes the outputs, and leaves the inputs as they were.
    #[inline(always)]
    pub fn run(&mut self) -> &[Lanes<N>] {
        self.interpret(&self.tape.body);
        self.ports().1
    }

    /// `section` is one of this frame's tape.
    #[inline(never)]
    fn interpret(&mut self, section: &[Instruction]) {
        let slots = &mut *self.slots;
        self.instructions.run::<N, _>(
            #[inline(always)]
            move || {
                for instruction in section {
                    Operation { instruction, slots }.execute();
                }
            },
        );
    }
}

/// An instruction, with the slots of the tape that it belongs to.
struct Operation<'a, const N: usize> {
    instruction: &'a Instruction,
    slots: &'a mut [Lanes<N>],
}

impl<const N: usize> Operation<'_, N> {
    #[inline(always)]
    fn execute(self) {
        let guarded = |a, b| math::binary(Binary::MulOrZero, a, b);
        match self.instruction.code {
            Code::Copy => self.apply(|[a]| a),
            Code::Neg => self.apply(|[a]| -a),
            Code::Add => self.apply(|[a, b]| a + b),
            Code::Sub => self.apply(|[a, b]| a - b),
            Code::Mul => self.apply(|[a, b]| a * b),
            Code::Div => self.apply(|[a, b]| a / b),
            Code::Guarded => self.apply(|[a, b]| guarded(a, b)),
            Code::Select => self.apply(|[a, b, c]| math::select(a, b, c)),
            Code::ProductPlus => self.apply(|[a, b, c]| a * b + c),
            Code::ProductMinus => self.apply(|[a, b, c]| a * b - c),
            Code::MinusProduct => self.apply(|[a, b, c]| c - a * b),
            Code::ProductTimes => self.apply(|[a, b, c]| a * b * c),
            Code::ProductOver => self.apply(|[a, b, c]| a * b / c),
            Code::SumTimes => self.apply(|[a, b, c]| (a + b) * c),
            Code::DifferenceTimes => self.apply(|[a, b, c]| (a - b) * c),
            Code::SumPlus => self.apply(|[a, b, c]| a + b + c),
            Code::ProductSum => self.apply(|[a, b, c, d]| a * b + c * d),
            Code::ProductDifference => self.apply(|[a, b, c, d]| a * b - c * d),
            Code::GuardedPlus => self.apply(|[a, b, c]| guarded(a, b) + c),
            Code::GuardedMinus => self.apply(|[a, b, c]| guarded(a, b) - c),
            Code::MinusGuarded => self.apply(|[a, b, c]| c - guarded(a, b)),
            Code::GuardedSum => self.apply(|[a, b, c, d]| guarded(a, b) + guarded(c, d)),
            Code::GuardedDifference => self.apply(|[a, b, c, d]| guarded(a, b) - guarded(c, d)),
            #[allow(clippy::redundant_closure, reason = "only a closure can be forced inline here")]
            Code::QuickPower => self.quickly(
                #[inline(always)]
                |a, b| math::quick_pow(a, b),
                |a, b| scalar_binary(Binary::Pow, a, b),
            ),
            Code::QuickExp => self.quickly(
                #[inline(always)]
                |a, _| math::quick_exp(a),
                |a, _| scalar_unary(Unary::Exp, a),
            ),
            Code::Unary(op) => self.unary(op),
            Code::Binary(op) => self.binary(op),
        }
    }

    /// The rare lanes that `quick` declines with a NaN are left to `careful`.
    #[inline(always)]
    fn quickly(self, quick: impl Fn(Lanes<N>, Lanes<N>) -> Lanes<N>, careful: impl Fn(f64, f64) -> f64) {
        let Instruction { target, operands, .. } = *self.instruction;
        let (a, b) = (&self.slots[operands[0] as usize], &self.slots[operands[1] as usize]);
        let mut result = quick(*a, *b);
        if result.0.iter().fold(false, |any, value| any | value.is_nan()) {
            result = with_nans_redone(result, &|lane| careful(a[lane], b[lane]));
        }
        self.slots[target as usize] = result;
    }

    /// Naming an operation takes the choice out of the loop over lanes, which can then be vectorised.
    #[inline(always)]
    fn unary(self, op: Unary) {
        macro_rules! vectorised {
            ($($name:ident),*) => {
                match op {
                    $(Unary::$name => self.apply(#[inline(always)] |[a]| math::unary(Unary::$name, a)),)*
                    _ => self.apply(|[a]| scalar_unary(op, a)),
                }
            };
        }
        vectorised!(Abs, Floor, Sqrt, Exp, Ln);
    }

    #[inline(always)]
    fn binary(self, op: Binary) {
        macro_rules! vectorised {
            ($($name:ident),*) => {
                match op {
                    $(Binary::$name => self.apply(#[inline(always)] |[a, b]| math::binary(Binary::$name, a, b)),)*
                    _ => self.apply(|[a, b]| scalar_binary(op, a, b)),
                }
            };
        }
        vectorised!(Pow, Min, Max, Less, LessEqual, Equal);
    }

    #[inline(always)]
    fn apply<const OPERANDS: usize>(self, value: impl Fn([f64; OPERANDS]) -> f64) {
        let Instruction { target, operands, .. } = self.instruction;
        let mut result = Lanes::ZERO;
        for lane in 0..N {
            let mut arguments = [0.0; OPERANDS];
            for position in 0..OPERANDS {
                // SAFETY: `Tape::push` checked every slot of the instruction against the slot count.
                arguments[position] = unsafe { self.slots.get_unchecked(operands[position] as usize) }[lane];
            }
            result[lane] = value(arguments);
        }
        // SAFETY: as above.
        *unsafe { self.slots.get_unchecked_mut(*target as usize) } = result;
    }
}

/// Out of line, or the compiler would take the vectors apart before it knew of a NaN.
#[cold]
#[inline(never)]
fn with_nans_redone<const N: usize>(values: Lanes<N>, redo: &dyn Fn(usize) -> f64) -> Lanes<N> {
    Lanes::from_fn(|lane| if values[lane].is_nan() { redo(lane) } else { values[lane] })
}

#[inline(never)]
fn scalar_unary(op: Unary, a: f64) -> f64 {
    math::unary(op, a)
}

#[inline(never)]
fn scalar_binary(op: Binary, a: f64, b: f64) -> f64 {
    math::binary(op, a, b)
}
