//! How near a bound has to come to a point for that to be optimal.

use crate::numerics::{
    BOUND_MARGIN, GAP_AT_ZERO, LEAST_GAP, LEVERAGE, MOST_NOISE, NOISE_AT_ZERO, PAST_THE_BOUND, ROUNDING_AIMED_AT,
    ZERO_OBJECTIVE,
};
use crate::problem::{AbsoluteGap, CheckedPoint, GapSource, Problem, Scale, Settings};

/// A checked point, with the distances at which it is optimal. Each is proportional to the objective, or was asked for.
#[derive(Clone, Debug)]
pub struct Rated {
    pub point: CheckedPoint,
    /// Its objective, to be minimised, and the rounding error of that.
    pub value: f64,
    pub error: f64,
    scale: Scale,
    relative: f64,
    absolute: f64,
    rounding: f64,
}

impl Rated {
    pub fn new(problem: &Problem, point: CheckedPoint, settings: &Settings) -> Self {
        let (objective, scale) = (point.measured_objective(), problem.objective_scale(&point));
        let size = objective.value.abs();
        // A constant has no digits to lose.
        let varying = size.min((objective.value - problem.objective.body.constant).abs());
        Self {
            value: problem.objective.sense.sign() * objective.value,
            error: objective.error,
            relative: settings.gap * size,
            absolute: settings.abs_gap,
            rounding: LEAST_GAP * varying + BOUND_MARGIN * objective.size + 2.0 * objective.error,
            scale,
            point,
        }
    }

    /// Whether huge terms cancel in the objective, so that its value is mostly rounding.
    pub fn is_noise(&self) -> bool {
        self.error > (MOST_NOISE * self.value.abs()).max(NOISE_AT_ZERO * self.scale.unit)
    }

    /// Whether the objective is so small that it may be meant to be zero.
    pub fn is_near_zero(&self) -> bool {
        self.value.abs() <= self.error + GAP_AT_ZERO * self.scale.unit
    }

    pub fn is_zero(&self) -> bool {
        self.is_near_zero() && self.value.abs() <= self.error + ZERO_OBJECTIVE * self.scale.swing
    }

    /// The gap that the settings ask for.
    pub fn asked(&self) -> f64 {
        self.relative.max(self.absolute)
    }

    fn absolute_gaps(&self) -> [(GapSource, f64); 3] {
        let at_zero = if self.is_zero() { GAP_AT_ZERO * self.scale.unit + self.rounding } else { 0.0 };
        [(GapSource::Asked, self.absolute), (GapSource::Rounding, self.rounding), (GapSource::Zero, at_zero)]
    }

    pub fn allowed(&self) -> f64 {
        self.absolute_gaps().into_iter().fold(self.relative, |most, (_, distance)| most.max(distance))
    }

    /// What a search aims at first. Rounding seldom costs all that it may.
    pub fn aimed(&self) -> f64 {
        Self { rounding: ROUNDING_AIMED_AT * self.rounding, ..self.clone() }.allowed()
    }

    /// What has closed a search that ended this far from its bound, unless the relative gap has.
    pub fn closed_by(&self, distance: f64, settings: &Settings) -> Option<AbsoluteGap> {
        let (source, distance) =
            self.absolute_gaps().into_iter().find(|gap| self.relative < distance && distance <= gap.1)?;
        Some(AbsoluteGap { distance, source, scale: (distance / settings.gap).next_up() })
    }

    /// How far a true bound may lie above the point, for what the point's own misses are worth.
    pub fn excuse(&self) -> f64 {
        // Near a tangency, a miss moves the objective by its square root.
        let share = PAST_THE_BOUND.max(LEVERAGE * self.point.looseness().sqrt());
        self.allowed() + share * self.value.abs().max(self.scale.unit).max(self.scale.swing)
    }
}
