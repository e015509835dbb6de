//! What a map's file cannot say for itself, and the user gives as flags.

/// Lengths are in metres, and more than 0.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// Without it, every edge takes one step.
    pub step_length: Option<f64>,
    /// In metres a second. Without it, speed limits are not heeded.
    pub top_speed: Option<f64>,
    pub cell_size: f64,
    pub robot_radius: f64,
    /// Only the part of a LIF file that is open to this type is read.
    pub vehicle_type: Option<String>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { step_length: None, top_speed: None, cell_size: 0.5, robot_radius: 0.2, vehicle_type: None }
    }
}
