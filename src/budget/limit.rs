//! Why a search ended early.

/// A limit is an outcome, not an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
pub enum Limit {
    #[strum(to_string = "the time limit was reached")]
    Time,
    #[strum(to_string = "the node limit was reached")]
    Nodes,
    #[strum(to_string = "the memory limit was reached")]
    Memory,
    #[strum(to_string = "the search was cancelled")]
    Cancelled,
    #[strum(to_string = "the search was shortened because the server is busy")]
    Load,
    #[strum(to_string = "the server is shutting down")]
    Shutdown,
}
