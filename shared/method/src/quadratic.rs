//! Terms that are known to be linear or quadratic, so that a method need not ask for their derivatives.

/// A constant, plus each weight times the variable at its index. No index comes twice.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affine {
    pub constant: f64,
    pub weights: Vec<(usize, f64)>,
}

impl Affine {
    pub(crate) fn dense(constant: f64, weights: impl IntoIterator<Item = f64>) -> Affine {
        let weights = weights.into_iter().enumerate().filter(|&(_, weight)| weight != 0.0);
        Affine { constant, weights: weights.collect() }
    }

    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        self.constant + self.along(point)
    }

    /// How much a move changes it.
    pub(crate) fn along(&self, direction: &[f64]) -> f64 {
        let mut sum = 0.0;
        for &(index, weight) in &self.weights {
            sum += weight * direction[index];
        }
        sum
    }

    /// Adds a multiple of its gradient to `sum`.
    pub(crate) fn add_to(&self, multiple: f64, sum: &mut [f64]) {
        for &(index, weight) in &self.weights {
            sum[index] += multiple * weight;
        }
    }
}

/// Products are not multiplied out: the square of a long sum would fill a matrix, and lose digits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Quadratic {
    pub linear: Affine,
    pub factors: Vec<Affine>,
    /// A weight, and the places in `factors` of the two that it multiplies.
    pub products: Vec<(f64, usize, usize)>,
}

impl Quadratic {
    pub(crate) fn as_affine(&self) -> Option<&Affine> {
        self.products.is_empty().then_some(&self.linear)
    }

    /// Adds `weight` times half the square of `factor`.
    pub(crate) fn add_square(&mut self, weight: f64, factor: Affine) {
        self.products.push((weight / 2.0, self.factors.len(), self.factors.len()));
        self.factors.push(factor);
    }

    pub(crate) fn gradient(&self, point: &[f64]) -> Vec<f64> {
        let mut gradient = self.product_rule(|factor| factor.at(point), point.len());
        self.linear.add_to(1.0, &mut gradient);
        gradient
    }

    pub(crate) fn hessian_times(&self, direction: &[f64]) -> Vec<f64> {
        self.product_rule(|factor| factor.along(direction), direction.len())
    }

    /// The Hessian's diagonal, or for products of unlike factors a stand-in of the right size.
    pub(crate) fn curvatures(&self, count: usize) -> Vec<f64> {
        let (mut squares, mut mixed) = (vec![0.0; self.factors.len()], vec![0.0; self.factors.len()]);
        let size = |factor: &Affine| factor.weights.iter().fold(0.0, |size, each| each.1.abs().max(size));
        let sizes: Vec<f64> = self.factors.iter().map(size).collect();
        for &(weight, first, second) in &self.products {
            if first == second {
                squares[first] += 2.0 * weight;
            } else {
                mixed[first] += weight.abs() * sizes[second];
                mixed[second] += weight.abs() * sizes[first];
            }
        }
        let (mut diagonal, mut stand_ins) = (vec![0.0; count], vec![0.0; count]);
        for (place, factor) in self.factors.iter().enumerate() {
            for &(index, weight) in &factor.weights {
                diagonal[index] += squares[place] * weight * weight;
                stand_ins[index] += mixed[place] * weight.abs();
            }
        }
        diagonal.iter().zip(stand_ins).map(|(entry, stand_in)| entry.abs().max(stand_in)).collect()
    }

    fn product_rule(&self, value: impl Fn(&Affine) -> f64, count: usize) -> Vec<f64> {
        let values: Vec<f64> = self.factors.iter().map(value).collect();
        let mut multiples = vec![0.0; values.len()];
        for &(weight, first, second) in &self.products {
            multiples[first] += weight * values[second];
            multiples[second] += weight * values[first];
        }
        let mut sum = vec![0.0; count];
        for (factor, multiple) in self.factors.iter().zip(multiples) {
            factor.add_to(multiple, &mut sum);
        }
        sum
    }
}
