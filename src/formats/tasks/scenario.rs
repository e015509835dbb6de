//! MovingAI's `.scen` files: a `version` line, then one task a line.

use crate::formats::text::whole;
use crate::formats::{ParseError, excerpt, text};
use crate::model::Cell;

const COLUMNS: &str = "bucket, map, width, height, start x, start y, goal x, goal y, length";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScenarioTask {
    pub start: Cell,
    pub goal: Cell,
    /// The width and height of the map that the task was drawn on.
    pub map_size: (u32, u32),
}

/// Whether the first line is a version, or has enough fields for a task.
pub fn looks_like(source: &str) -> bool {
    text::lines(source)
        .next()
        .is_none_or(|(_, line)| is_version(line) || line.split_whitespace().nth(8).is_some())
}

fn is_version(line: &str) -> bool {
    line.get(..7).is_some_and(|word| word.eq_ignore_ascii_case("version"))
}

pub fn parse(source: &str) -> Result<Vec<ScenarioTask>, ParseError> {
    let mut lines = text::lines(source).peekable();
    lines.next_if(|(_, line)| is_version(line));
    let tasks: Vec<_> = lines
        .map(|(number, line)| task(line).map_err(|message| ParseError::new(number, message)))
        .collect::<Result<_, _>>()?;
    if tasks.is_empty() { Err(ParseError::new(1, "the scenario has no tasks")) } else { Ok(tasks) }
}

fn task(line: &str) -> Result<ScenarioTask, String> {
    // Tabs are the rule, and let a map's name hold spaces. Old and typed files have spaces instead.
    let mut fields: Vec<_> = line.split('\t').map(str::trim).collect();
    if fields.len() != 9 {
        fields = line.split_whitespace().collect();
    }
    let [_, _, width, height, start_x, start_y, goal_x, goal_y, _] = fields[..] else {
        return Err(format!("expected 9 fields between tabs ({COLUMNS}), found {}", excerpt(line)));
    };
    Ok(ScenarioTask {
        map_size: (whole("width", width)?, whole("height", height)?),
        start: Cell { x: whole("start x", start_x)?, y: whole("start y", start_y)? },
        goal: Cell { x: whole("goal x", goal_x)?, y: whole("goal y", goal_y)? },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_tabs_and_spaces_alike() {
        let task = ScenarioTask { start: Cell { x: 1, y: 2 }, goal: Cell { x: 3, y: 4 }, map_size: (8, 9) };
        let source = "Version 1.0\n0\tmy site.map\t8\t9\t1\t2\t3\t4\t2.8\n\n0 a.map 8 9  1 2 3 4 2,8\n";
        assert_eq!(parse(source).unwrap(), [task, task]);
    }

    #[test]
    fn faults_name_their_line_and_field() {
        let error = parse("version 1\n\n0 a 8 9 1 -2 3 4 0").unwrap_err();
        assert_eq!(error.to_string(), "line 3: start y must be a whole number from 0, not \"-2\"");
        assert!(parse("version 1\n0 a 8 9 1 2 3").unwrap_err().message.contains("9 fields"));
        assert!(parse("version 1\n").unwrap_err().message.contains("no tasks"));
    }
}
