map:
  dimensions: [5, 2]
  obstacles:
  - [0, 1]
  - [1, 1]
  - [3, 1]
  - !!python/tuple [4, 1]
agents:
- {name: east, start: [0, 0], goal: [4, 0]}
- {name: west, start: [4, 0], goal: [0, 0]}
