//! The figures of an array's beam.

use crate::sky::Field;
use crate::vector::{Vector, angle_rad, inner, length, plus, scaled};
use crate::{Response, Sky};

impl Sky {
    /// The full width at half power of a beam in the middle of the field of view: where that is narrowest, and
    /// where it is widest, up to 180°. A line has the first twice. `None` for an unplaced array.
    pub fn beam_widths_deg(&self) -> Option<[f64; 2]> {
        let (field, response) = (self.field.as_ref()?, Response::new(self.channels));
        let (middle, step_rad) = (field.geometry.middle, field.geometry.step_rad / 100.0);
        let wave = field.wave(&response, middle);
        let half_rad = |aside: Vector| {
            let offs_rad = std::iter::successors(Some(step_rad), |rad| Some(rad * 1.005));
            let is_under = |rad: &f64| {
                let steering =
                    field.geometry.steering(plus(scaled(middle, rad.cos()), rad.sin(), aside));
                inner(&wave.values, &steering).norm_sqr() < self.channels as f64 / 2.0
            };
            offs_rad
                .take_while(|&rad| rad < 90f64.to_radians())
                .find(is_under)
                .map_or(90.0, f64::to_degrees)
        };
        let axes = wave.tangents.map(|one| if length(one) > 0.5 { one } else { wave.tangents[0] });
        Some(axes.map(|axis| half_rad(axis) + half_rad(scaled(axis, -1.0))))
    }

    /// The highest share of an echo's power in a lobe other than its own, for echoes from all over the field of
    /// view. `None` if there is no such lobe.
    pub fn highest_lobe(&self) -> Option<f64> {
        let field = self.field.as_ref()?;
        let geometry = &field.geometry;
        let around = (0..24)
            .map(|place| (geometry.reach_rad * [0.5, 1.0][place % 2], (place / 2) as f64 / 12.0));
        let sources =
            around.filter(|one| !geometry.is_line() || one.1 % 0.5 == 0.0).chain([(0.0, 0.0)]);
        let sources = sources
            .map(|(off_rad, turns)| geometry.on_its_side(geometry.off_middle(off_rad, turns)));
        sources.flat_map(|source| field.rivals(source)).max_by(f64::total_cmp)
    }
}

impl Field {
    /// The shares of an echo's power in its highest other lobes.
    pub(crate) fn rivals(&self, source: Vector) -> Vec<f64> {
        const SCORE: f64 = 1e6;
        let response = &Response::new(self.geometry.places.len());
        let echo = Vec::from_iter(
            self.wave(response, source).values.iter().map(|value| value * SCORE.sqrt()),
        );
        let lobes = self.lobes(response, &echo, SCORE);
        let rivals = lobes
            .iter()
            .filter(|lobe| angle_rad(lobe.towards, source) > 2.0 * self.geometry.step_rad);
        rivals
            .map(|lobe| (self.inside_score(lobe) / SCORE).min(1.0))
            .filter(|&share| share > 0.0)
            .collect()
    }
}
