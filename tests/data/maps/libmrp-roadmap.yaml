roadmap:
  undirected: False
  vertices: {west: [0, 0], north: [2, 3], east: [4, 0], bay: [6, 0]}
  edges: [[north, east], [west, north], [east, west], [east, bay], [bay, east]]
