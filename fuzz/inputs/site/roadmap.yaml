roadmap:
  undirected: True
  allow_wait_actions: True
  vertices: {N: [0, 3], Y: &middle [0, 0], S: [0, -3]}
  edges: [[N, Y], [Y, S]]
agents:
- {name: a, start: N, goal: S}
