//! The planner's settings, which depend on how dense the fleet is.
//!
//! A sparse fleet gains by looking far ahead and keeping to short routes. A crowd needs one-way lanes, long chains of
//! robots that make way, and a preference for those that are nearly there. The table comes from an evolution strategy
//! and trials by hand, on a grid with random obstacles that no benchmark has.

use crate::guidance::TrafficFactors;

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The steps of the window.
    pub window: f32,
    /// In steps, what a move costs more: if all traffic on its edge comes the other way, for each robot that does so in
    /// a step, and for the square of the robots that are at its end in a step.
    pub wrong_way: f32,
    pub oncoming: f32,
    pub crowding: f32,
    /// In steps, the regret of a wait, and the most that a move has.
    pub wait: f32,
    pub setback: f32,
    /// How much more a robot counts at its stop than far from it, and on its way out of a dead end.
    pub nearness: f32,
    pub way_out: f32,
    /// After so many typical stalls, a robot counts double.
    pub patience: f32,
    /// After so many, all in its way are sent off.
    pub alarm: f32,
    /// The searches of one chain, and of one robot in it.
    pub searches: f32,
    pub retries: f32,
    /// The chance that a search may displace two robots.
    pub pairs: f32,
    /// In waits: the first temperature, and the highest price of displacing a robot, for the first of a chain and the rest.
    pub temperature: f32,
    pub prices: [f32; 2],
}

/// By the robots for each vertex, ascending. The columns are the fields, in their order.
#[rustfmt::skip]
const TABLE: [(f32, [f32; 16]); 5] = [
    (0.00, [16.0,  0.0, 2.0, 1.0, 1.0, 4.0,  1.0, 4.0, 5.0,  8.0,  20.0, 3.0, 0.3, 0.3, 1.0, 3.0]),
    (0.12, [14.0,  0.2, 2.0, 1.5, 1.0, 4.0,  1.0, 4.0, 5.0,  8.0,  24.0, 3.0, 0.3, 0.3, 1.1, 2.4]),
    (0.25, [10.0,  1.5, 3.0, 2.5, 1.0, 3.0,  2.0, 4.0, 5.0, 10.0,  30.0, 3.0, 0.2, 0.4, 1.1, 3.0]),
    (0.50, [ 7.0,  3.8, 2.2, 2.6, 1.1, 2.2,  5.5, 5.0, 4.0, 24.0,  80.0, 3.0, 0.1, 0.8, 2.1, 4.4]),
    (0.90, [ 3.0, 21.0, 2.0, 1.8, 1.4, 1.5, 15.0, 1.0, 8.0, 40.0, 380.0, 6.0, 0.0, 0.9, 1.1, 5.0]),
];

impl Tuning {
    /// In a large fleet each robot gets few searches. So it looks less far ahead, and leans on the lanes as a crowd does.
    pub fn of(robots: usize, density: f32) -> Self {
        const LARGE_FLEET: f32 = 1000.0;
        let (usual, size) = (Self::at(density), (robots as f32 / LARGE_FLEET).max(1.0).powf(0.4));
        Self {
            window: usual.window / size,
            wrong_way: usual.wrong_way * size * size,
            setback: (usual.setback / size).max(usual.setback.min(2.0)),
            alarm: usual.alarm * size,
            ..usual
        }
    }

    pub fn times(self, factors: &TrafficFactors) -> Self {
        let scaled = |usual: f32, factor: f64| usual * factor as f32;
        Self {
            window: scaled(self.window, factors.window),
            wrong_way: scaled(self.wrong_way, factors.wrong_way),
            oncoming: scaled(self.oncoming, factors.oncoming),
            crowding: scaled(self.crowding, factors.crowding),
            wait: scaled(self.wait, factors.wait),
            setback: scaled(self.setback, factors.setback),
            nearness: scaled(self.nearness, factors.nearness),
            way_out: scaled(self.way_out, factors.way_out),
            patience: scaled(self.patience, factors.patience),
            alarm: scaled(self.alarm, factors.alarm),
            temperature: scaled(self.temperature, factors.temperature),
            prices: self.prices.map(|price| scaled(price, factors.prices)),
            ..self
        }
    }

    fn at(density: f32) -> Self {
        let upper = TABLE.partition_point(|&(own, _)| own <= density).clamp(1, TABLE.len() - 1);
        let [(least, low), (most, high)] = [TABLE[upper - 1], TABLE[upper]];
        let share = ((density - least) / (most - least)).clamp(0.0, 1.0);
        let row = std::array::from_fn(|column| low[column] + share * (high[column] - low[column]));
        let [
            window,
            wrong_way,
            oncoming,
            crowding,
            wait,
            setback,
            nearness,
            way_out,
            patience,
            alarm,
            searches,
            retries,
            pairs,
            temperature,
            first,
            rest,
        ] = row;
        Self {
            window,
            wrong_way,
            oncoming,
            crowding,
            wait,
            setback,
            nearness,
            way_out,
            patience,
            alarm,
            searches,
            retries,
            pairs,
            temperature,
            prices: [first, rest],
        }
    }
}
