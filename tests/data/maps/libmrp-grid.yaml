map:
  dimensions: [4, 3]
  obstacles: [[1, 0], [3, 2], [2, 2]]
