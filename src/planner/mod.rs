//! Runs the solvers under one budget, and keeps the best plan and bound.
