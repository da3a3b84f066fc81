//! The geometry of the cones: nearest points, and members of the dual cones.

use std::f64::consts::SQRT_2;

use nalgebra::DMatrix;

use super::Cone;

/// Far more than the relative error of the few operations that test membership of a dual cone.
const MARGIN: f64 = 1e-13;
/// Beyond this `x / y`, the exponential cone's surface cannot be told from its limits.
const STEEPEST: f64 = 40.0;

impl Cone {
    /// Moves `point` to the nearest member.
    pub(crate) fn project(self, point: &mut [f64]) {
        match (self, point) {
            (Self::SecondOrder, [head, tail @ ..]) => project_second_order(head, tail),
            (Self::Exponential, [x, y, z]) => [*x, *y, *z] = project_exponential([*x, *y, *z]),
            (Self::Power(share), [x, y, z]) => [*x, *y, *z] = project_power(share, [*x, *y, *z]),
            (_, triangle) => project_semidefinite(triangle),
        }
    }

    /// Changes `point` a little, so that no member of the cone has a negative product with it, rounding or not.
    pub(crate) fn enter_dual(self, point: &mut [f64]) {
        match (self, point) {
            (Self::SecondOrder, [head, tail @ ..]) => {
                *head = head.max(norm(tail) * (1.0 + f64::EPSILON * (tail.len() + 2) as f64));
            }
            (Self::Exponential, [u, v, w]) if *u < 0.0 && *w > 0.0 => {
                let logarithm = (*w / -*u).ln();
                *v = v.max(*u * (1.0 + logarithm - MARGIN * (1.0 + logarithm.abs())));
            }
            (Self::Exponential, [u, v, w]) => [*u, *v, *w] = [0.0, v.max(0.0), w.max(0.0)],
            (Self::Power(share), [u, v, w]) => {
                [*u, *v] = [u.max(0.0), v.max(0.0)];
                *w = w.abs().min(mean(share, *u / share, *v / (1.0 - share)) * (1.0 - MARGIN)).copysign(*w);
            }
            (_, triangle) => {
                let matrix = unpack(triangle);
                let order = matrix.nrows();
                let error = 8.0 * f64::EPSILON * order as f64 * matrix.norm();
                let shift = (error - matrix.symmetric_eigenvalues().min()).max(0.0);
                (0..order).for_each(|row| triangle[row * (row + 3) / 2] += shift);
            }
        }
    }
}

pub(super) fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

fn mean(share: f64, x: f64, y: f64) -> f64 {
    x.powf(share) * y.powf(1.0 - share)
}

fn project_second_order(head: &mut f64, tail: &mut [f64]) {
    let length = norm(tail);
    if length > *head {
        *head = (0.5 * (*head + length)).max(0.0);
        let factor = if *head > 0.0 { *head / length } else { 0.0 };
        tail.iter_mut().for_each(|entry| *entry *= factor);
    }
}

/// The nearest point lies on a ray `(r, 1, exp r)`, where `r` is the root of a rising function (Friberg, 2023).
fn project_exponential(point @ [x, y, z]: [f64; 3]) -> [f64; 3] {
    if y > 0.0 && y * (x / y).exp() <= z {
        return point;
    }
    if x > 0.0 && x * (y / x - 1.0).exp() <= -z {
        return [0.0; 3];
    }
    let flat = [x.min(0.0), 0.0, z.max(0.0)];
    if x <= 0.0 && y <= 0.0 {
        return flat;
    }
    let lo = if x > 0.0 { 1.0 - y / x } else { -STEEPEST }.clamp(-STEEPEST, STEEPEST);
    let hi = if y > 0.0 { x / y } else { STEEPEST }.clamp(lo, STEEPEST);
    let ratio = root(lo, hi, |r| {
        let rise = r.exp();
        let value = ((r - 1.0) * x + y) * rise - (x - r * y) / rise - (r * (r - 1.0) + 1.0) * z;
        (value, (r * x + y) * rise + (x - (r - 1.0) * y) / rise - (2.0 * r - 1.0) * z)
    });
    let ray = [ratio, 1.0, ratio.exp()];
    let length = (x * ray[0] + y + z * ray[2]).max(0.0) / norm(&ray).powi(2);
    let raised = if y > 0.0 { [x, y, y * (x / y).exp()] } else { flat };
    // Distances are compared by their difference, which keeps its digits when both are nearly equal.
    let nearer = |a: [f64; 3], b: [f64; 3]| {
        let difference: f64 = (0..3).map(|i| (a[i] - b[i]) * (a[i] + b[i] - 2.0 * point[i])).sum();
        if difference > 0.0 { b } else { a }
    };
    [flat, raised].into_iter().fold(ray.map(|entry| length * entry), nearer)
}

/// The nearest point's `|z|` is the root of a function of one variable (Hien, 2015).
fn project_power(share: f64, point @ [x, y, z]: [f64; 3]) -> [f64; 3] {
    let size = z.abs();
    if x >= 0.0 && y >= 0.0 && mean(share, x, y) >= size {
        return point;
    }
    if size == 0.0 || (x <= 0.0 && y <= 0.0 && mean(share, -x / share, -y / (1.0 - share)) >= size) {
        return [x.max(0.0), y.max(0.0), 0.0];
    }
    // An entry of the nearest point with this `|z|`, and its share of the mean's logarithmic derivative.
    let entry = |from: f64, share: f64, r: f64| {
        let push = share * r * (size - r);
        let radical = (from * from + 4.0 * push).sqrt();
        let value = if from >= 0.0 { 0.5 * (from + radical) } else { 2.0 * push / (radical - from) };
        (value, share * share * (size - 2.0 * r) / (radical * value))
    };
    let r = root(0.0, size, |r| {
        let ((x, x_rate), (y, y_rate)) = (entry(x, share, r), entry(y, 1.0 - share, r));
        let mean = mean(share, x, y);
        (r - mean, 1.0 - mean * (x_rate + y_rate))
    });
    let (mut x, mut y) = (entry(x, share, r).0, entry(y, 1.0 - share, r).0);
    // An entry near zero has lost its digits, and the surface gives them back.
    if x < y && x < 1e-6 * size {
        x = x.max(y * (r / y).powf(1.0 / share)).min(1e-6 * size);
    } else if y < x && y < 1e-6 * size {
        y = y.max(x * (r / x).powf(1.0 / (1.0 - share))).min(1e-6 * size);
    }
    [x, y, r.copysign(z)]
}

/// Where a function, given with its derivative, turns from negative to positive: Newton's steps within a bracket.
fn root(mut lo: f64, mut hi: f64, function: impl Fn(f64) -> (f64, f64)) -> f64 {
    let tolerance = 4.0 * f64::EPSILON * lo.abs().max(hi.abs());
    let (mut at, mut step) = (0.5 * (lo + hi), hi - lo);
    while step > tolerance {
        let (value, slope) = function(at);
        *(if value < 0.0 { &mut lo } else { &mut hi }) = at;
        let newton = at - value / slope;
        let trusted = (lo..=hi).contains(&newton) && (newton - at).abs() < 0.5 * step;
        let next = if trusted { newton } else { 0.5 * (lo + hi) };
        (at, step) = (next, (next - at).abs());
    }
    at
}

/// The row and the column of each entry of a triangle, with the factor by which it is stored.
fn places() -> impl Iterator<Item = (usize, usize, f64)> {
    (0..).flat_map(|row| (0..=row).map(move |column| (row, column, if row == column { 1.0 } else { SQRT_2 })))
}

fn unpack(triangle: &[f64]) -> DMatrix<f64> {
    let order = (2 * triangle.len()).isqrt();
    let mut matrix = DMatrix::zeros(order, order);
    for (entry, (row, column, factor)) in triangle.iter().zip(places()) {
        (matrix[(row, column)], matrix[(column, row)]) = (entry / factor, entry / factor);
    }
    matrix
}

fn project_semidefinite(triangle: &mut [f64]) {
    let Some(eigen) = unpack(triangle).try_symmetric_eigen(f64::EPSILON, 100 * triangle.len()) else { return };
    // The smaller part of the spectrum is the cheaper to put together.
    let keep_positive = 2 * eigen.eigenvalues.iter().filter(|&&value| value > 0.0).count() < eigen.eigenvalues.len();
    if keep_positive {
        triangle.fill(0.0);
    }
    for (&value, vector) in eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()) {
        if (value > 0.0) == keep_positive {
            for (entry, (row, column, factor)) in triangle.iter_mut().zip(places()) {
                *entry += factor * value.abs() * vector[row] * vector[column];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CONES: [(Cone, usize); 6] = [
        (Cone::SecondOrder, 4),
        (Cone::Exponential, 3),
        (Cone::Power(0.5), 3),
        (Cone::Power(0.13), 3),
        (Cone::Power(0.97), 3),
        (Cone::Semidefinite, 10),
    ];

    fn random_point(random: &mut fastrand::Rng, size: usize) -> Vec<f64> {
        (0..size).map(|_| (random.f64() - 0.5) * 10f64.powi(random.i32(-1..=1))).collect()
    }

    fn projected(cone: Cone, mut point: Vec<f64>) -> Vec<f64> {
        cone.project(&mut point);
        point
    }

    fn product(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum()
    }

    #[test]
    fn a_projection_leaves_a_normal_that_no_member_passes() {
        let mut random = fastrand::Rng::with_seed(1);
        for (cone, size) in CONES {
            for _ in 0..2000 {
                let point = random_point(&mut random, size);
                let nearest = projected(cone, point.clone());
                let normal: Vec<_> = nearest.iter().zip(&point).map(|(a, b)| a - b).collect();
                let member = projected(cone, random_point(&mut random, size));
                assert!(product(&normal, &nearest).abs() < 1e-7, "{cone:?} {point:?} {nearest:?}");
                assert!(product(&normal, &member) > -1e-7, "{cone:?} {point:?} {nearest:?}");
            }
        }
    }

    #[test]
    fn any_point_enters_the_dual_cone() {
        let mut random = fastrand::Rng::with_seed(2);
        for (cone, size) in CONES {
            for _ in 0..2000 {
                let mut dual = random_point(&mut random, size);
                cone.enter_dual(&mut dual);
                let worst = projected(cone, dual.iter().map(|entry| -entry).collect());
                assert!(norm(&worst) < 1e-7, "{cone:?} {dual:?} {worst:?}");
            }
        }
    }
}
