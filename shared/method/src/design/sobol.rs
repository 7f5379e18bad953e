//! The Sobol sequence, in Gray-code order, with nested scrambling.

use crate::Stream;

const BITS: usize = 32;
const DIRECTION_NUMBERS: &str = include_str!("joe-kuo.txt");

#[derive(Clone, Debug)]
pub(super) struct SobolAxis {
    /// Bit-reversed, which is how the scrambling wants its input.
    directions: [u32; BITS],
    key: u64,
}

pub(super) fn axes(count: u64, dimensions: usize, seed: u64) -> Result<Vec<SobolAxis>, String> {
    if count > 1 << BITS {
        return Err(format!("a Sobol design can have at most {} points", 1u64 << BITS));
    }
    let mut keys = Stream::new(seed, "design scrambling", 0);
    let axes: Vec<SobolAxis> = all_directions()
        .take(dimensions)
        .map(|directions| SobolAxis { directions: directions.map(u32::reverse_bits), key: keys.bits() })
        .collect();
    if axes.len() < dimensions {
        return Err(format!("a Sobol design can have at most {} dimensions, not {dimensions}", axes.len()));
    }
    Ok(axes)
}

fn all_directions() -> impl Iterator<Item = [u32; BITS]> {
    let van_der_corput = std::array::from_fn(|bit| 1 << (BITS - 1 - bit));
    let rows = DIRECTION_NUMBERS.lines().filter(|line| !line.starts_with('#'));
    std::iter::once(van_der_corput).chain(rows.map(directions))
}

/// Extends a row's initial numbers by the recurrence of its polynomial.
fn directions(row: &str) -> [u32; BITS] {
    let mut numbers = row.split(' ').map(|number| number.parse::<u32>().expect("the table holds integers"));
    let polynomial = numbers.next().expect("a row begins with its polynomial");
    let degree = polynomial.ilog2() as usize;
    let mut directions = [0; BITS];
    for (bit, initial) in numbers.enumerate() {
        directions[bit] = initial << (BITS - 1 - bit);
    }
    for bit in degree..BITS {
        directions[bit] = (1..=degree)
            .filter(|lag| polynomial >> (degree - lag) & 1 == 1)
            .fold(directions[bit - degree] >> degree, |sum, lag| sum ^ directions[bit - lag]);
    }
    directions
}

impl SobolAxis {
    pub(super) fn fill<'a>(&self, first: u64, fractions: impl Iterator<Item = &'a mut f64>) {
        let mut digits = self.reversed_digits(first);
        for (next, fraction) in (first + 1..).zip(fractions) {
            // The middle of the cell, so that no point is exactly 0.
            *fraction = (f64::from(self.scramble(digits).reverse_bits()) + 0.5) / (1u64 << BITS) as f64;
            digits ^= self.directions[next.trailing_zeros() as usize % BITS];
        }
    }

    fn reversed_digits(&self, index: u64) -> u32 {
        let gray = index ^ (index >> 1);
        (0..BITS).filter(|bit| gray >> bit & 1 == 1).fold(0, |sum, bit| sum ^ self.directions[bit])
    }

    /// Owen's scrambling flips each digit by a random function of the digits before it. Sums and
    /// products carry only upwards, so on reversed digits they do the same (Laine and Karras).
    fn scramble(&self, mut digits: u32) -> u32 {
        digits ^= digits.wrapping_mul(0x3d20adea);
        digits = digits.wrapping_add(self.key as u32).wrapping_mul((self.key >> 32) as u32 | 1);
        digits ^= digits.wrapping_mul(0x05526c56);
        digits ^ digits.wrapping_mul(0x53a22864)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unscrambled_points_are_scipys() {
        let axes = axes(1024, 1111, 0).unwrap();
        let point = |index| {
            [0, 1, 2, 9, 99, 1110].map(|axis: usize| axes[axis].reversed_digits(index).reverse_bits() >> 22)
        };
        assert_eq!(point(3), [256, 768, 768, 256, 256, 256]);
        assert_eq!(point(1000), [225, 99, 531, 71, 191, 379]);
        assert_eq!(point(1023), [1, 771, 627, 871, 543, 603]);
        let last_directions = [1, 9, 1110].map(|axis: usize| axes[axis].directions[31].reverse_bits());
        assert_eq!(last_directions, [0xffffffff, 0x82ff78f1, 0x2700003d]);
    }
}
