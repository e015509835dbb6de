//! Writes a plan as libMultiRobotPlanning's solvers do, for its visualisers.

use std::path::Path;
use std::time::Duration;

use crate::formats::{FileError, atomic};
use crate::model::{Cell, Cost, Step};

pub enum SchedulePlace {
    Cell(Cell),
    Name(String),
}

pub struct Schedule {
    pub cost: Cost,
    pub makespan: Step,
    pub runtime: Duration,
    /// Each agent's id, and where it is at each step.
    pub paths: Vec<(String, Vec<SchedulePlace>)>,
}

pub fn write(path: &Path, schedule: &Schedule) -> Result<(), FileError> {
    atomic::write(path, render(schedule))
}

fn render(Schedule { cost, makespan, runtime, paths }: &Schedule) -> String {
    let runtime = runtime.as_secs_f64();
    let mut yaml = format!("statistics:\n  cost: {cost}\n  makespan: {makespan}\n  runtime: {runtime:.6}\n");
    yaml += if paths.is_empty() { "schedule: {}\n" } else { "schedule:\n" };
    for (agent, places) in paths {
        yaml += &format!("  {}:\n", quoted(agent));
        for (step, place) in places.iter().enumerate() {
            let place = match place {
                SchedulePlace::Cell(Cell { x, y }) => format!("x: {x}\n      y: {y}"),
                SchedulePlace::Name(name) => format!("v: {}", quoted(name)),
            };
            yaml += &format!("    - {place}\n      t: {step}\n");
        }
    }
    yaml
}

/// Every id is quoted, so that none is read back as a number, a flag or more YAML.
fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|letter| match letter {
        '"' | '\\' => format!("\\{letter}"),
        ' '..='~' => letter.into(),
        _ => format!("\\U{:08X}", u32::from(letter)),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::syntax::tree::{self, Field};

    #[test]
    fn any_id_is_read_back_as_it_was() {
        let id = "no: \"é\"\n\\ #";
        let paths = vec![(id.into(), vec![SchedulePlace::Name("1.10".into())])];
        let yaml = render(&Schedule { cost: Cost(0), makespan: Step(0), runtime: Duration::ZERO, paths });
        let tree = tree::from_yaml(&yaml).unwrap();
        let first = Field::root(&tree).get("schedule").get(id).items().unwrap().next().unwrap();
        assert_eq!((first.get("v").text(), first.get("t").index()), (Ok("1.10".into()), Ok(0)));
    }
}
