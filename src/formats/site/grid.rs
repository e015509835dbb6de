//! Rows of MovingAI's letters, as a `.map` file and a request both hold them.

use crate::model::{Cell, Grid};

/// The most cells of a grid, or nodes of a roadmap: 2048 x 2048.
pub const MAX_VERTICES: usize = 1 << 22;

/// The most rows or columns. It bounds the unused cells in a thin grid's 8 x 8 tiles.
pub const MAX_SIDE: usize = 1 << 16;

/// The League of Robot Runners adds `E`, for a place of delivery.
fn is_free(letter: u8) -> bool {
    matches!(letter, b'.' | b'G' | b'S' | b'E')
}

fn is_known(letter: u8) -> bool {
    is_free(letter) || matches!(letter, b'@' | b'O' | b'T' | b'W')
}

/// A fault in one row, counted from 0.
#[derive(Debug)]
pub struct RowError {
    pub row: usize,
    pub message: String,
}

/// Refuses a size that is empty or over the limits.
pub fn check_size(width: usize, height: usize) -> Result<(), String> {
    if width == 0 || height == 0 {
        Err("the grid is empty".into())
    } else if width.max(height) > MAX_SIDE || width.saturating_mul(height) > MAX_VERTICES {
        Err(format!(
            "{width} x {height} cells is over the limit of {MAX_VERTICES} cells, or {MAX_SIDE} a side"
        ))
    } else {
        Ok(())
    }
}

/// The grid whose rows all have `width` letters.
pub fn from_rows(rows: &[impl AsRef<str>], width: usize) -> Result<Grid, RowError> {
    check_size(width, rows.len()).map_err(|message| RowError { row: 0, message })?;
    for (row, letters) in rows.iter().map(AsRef::as_ref).enumerate() {
        if let Some(x) = letters.bytes().position(|letter| !is_known(letter))
            && let Some(letter) = letters[x..].chars().next()
        {
            let message =
                format!("unknown letter {letter:?} at x = {x}; use . G S E if free, @ O T W if blocked");
            return Err(RowError { row, message });
        }
        if letters.len() != width {
            let message = format!("the row has {} cells, but the grid is {width} wide", letters.len());
            return Err(RowError { row, message });
        }
    }
    let is_open = |Cell { x, y }| is_free(rows[y as usize].as_ref().as_bytes()[x as usize]);
    Ok(Grid::new(width as u32, rows.len() as u32, is_open))
}

/// The rows of `grid`, with `.` and `@`.
pub fn to_rows(grid: &Grid) -> Vec<String> {
    let letter = |x, y| if grid.vertex(Cell { x, y }).is_some() { '.' } else { '@' };
    (0..grid.height()).map(|y| (0..grid.width()).map(|x| letter(x, y)).collect()).collect()
}
