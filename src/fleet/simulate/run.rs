//! How a robot with mass covers one move: it speeds up, keeps its speed, and brakes as late as it can.

/// What is left of a move that a robot with a motion drives.
#[derive(Clone, Copy)]
pub struct Run {
    pub metres: f64,
    /// The lower of the robot's top speed and the lane's limit.
    pub top_speed: f64,
    /// The most that it may do at the move's end, to be able to brake for what follows.
    pub end_speed: f64,
    /// 0 if the speed changes at once.
    pub acceleration: f64,
}

impl Run {
    /// The highest speed at which the robot can begin the run.
    pub fn entry_speed(&self) -> f64 {
        self.top_speed.min((self.end_speed.powi(2) + 2.0 * self.acceleration * self.metres).sqrt())
    }

    /// Drives on from `speed` for at most `seconds`. If that ends the run, it gives the seconds that it took.
    pub fn drive(&mut self, speed: &mut f64, seconds: f64) -> Option<f64> {
        let Self { metres, top_speed, acceleration, .. } = *self;
        if acceleration == 0.0 {
            self.metres -= top_speed * seconds;
            return (self.metres <= 0.0).then(|| metres / top_speed);
        }
        // The square of the speed changes by twice the acceleration for each metre.
        let (start, gain) = (*speed, 2.0 * acceleration * metres);
        let end = self.end_speed.min((start * start + gain).sqrt());
        let peak = top_speed.min(((start * start + end * end + gain) / 2.0).sqrt()).max(start).max(end);
        let ramps = (2.0 * peak * peak - start * start - end * end) / (2.0 * acceleration);
        let cruise = if metres > ramps { (metres - ramps) / peak } else { 0.0 };
        let phases = [
            ((peak - start) / acceleration, acceleration),
            (cruise, 0.0),
            ((peak - end) / acceleration, -acceleration),
        ];

        let needed: f64 = phases.iter().map(|(time, _)| time).sum();
        if needed <= seconds {
            *speed = end;
            return Some(needed);
        }
        let mut left = seconds;
        for (time, change) in phases {
            let time = time.min(left);
            self.metres = (self.metres - (*speed + change * time / 2.0) * time).max(0.0);
            *speed += change * time;
            left -= time;
        }
        None
    }
}
