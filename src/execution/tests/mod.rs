mod bodies;
mod points;
mod simulator;
