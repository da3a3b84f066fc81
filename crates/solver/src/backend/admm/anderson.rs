//! Anderson acceleration of a fixed-point iteration: the mix of recent steps whose residual is least.

use nalgebra::{DMatrix, DVector};

const MEMORY: usize = 12;
/// Keeps the least-squares problem well posed, relative to its size.
const DAMPING: f64 = 1e-10;
/// A mix with larger weights than this has lost its digits.
const LARGEST_WEIGHT: f64 = 1e5;

#[derive(Default)]
pub struct Anderson {
    /// The last image and its residual.
    last: Option<(DVector<f64>, DVector<f64>)>,
    /// The changes of the image and of the residual from step to step.
    changes: Vec<(DVector<f64>, DVector<f64>)>,
    /// The products of the residuals' changes.
    gram: DMatrix<f64>,
    /// Whether the last point handed out was a mix.
    mixed: bool,
}

impl Anderson {
    /// The next point, given the iteration's `image` of the last one and their weighted difference.
    pub fn next(&mut self, image: DVector<f64>, residual: DVector<f64>) -> DVector<f64> {
        if let Some((last_image, last_residual)) = self.last.take() {
            if self.mixed && residual.norm().total_cmp(&last_residual.norm()).is_gt() {
                // The mix was no help, so the plain step is taken after all.
                *self = Self::default();
                return last_image;
            }
            self.remember(&image - last_image, &residual - last_residual);
        }
        let mut next = image.clone();
        let weights = self.weights(&residual);
        for (weight, (change, _)) in weights.iter().flatten().zip(&self.changes) {
            next.axpy(-weight, change, 1.0);
        }
        (self.mixed, self.last) = (weights.is_some(), Some((image, residual)));
        next
    }

    fn remember(&mut self, image_change: DVector<f64>, residual_change: DVector<f64>) {
        if self.changes.len() == MEMORY {
            self.changes.clear();
        }
        let new = self.changes.len();
        self.changes.push((image_change, residual_change));
        self.gram.resize_mut(new + 1, new + 1, 0.0);
        for (old, (_, change)) in self.changes.iter().enumerate() {
            let product = change.dot(&self.changes[new].1);
            (self.gram[(old, new)], self.gram[(new, old)]) = (product, product);
        }
    }

    fn weights(&self, residual: &DVector<f64>) -> Option<DVector<f64>> {
        let count = self.changes.len();
        if count < 2 {
            return None;
        }
        let target = DVector::from_iterator(count, self.changes.iter().map(|(_, change)| change.dot(residual)));
        let damped = &self.gram + DMatrix::identity(count, count) * (DAMPING * self.gram.trace());
        Some(damped.cholesky()?.solve(&target)).filter(|weights| weights.norm() < LARGEST_WEIGHT)
    }
}
