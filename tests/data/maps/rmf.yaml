building_name: yard
levels:
  street:
    vertices: [[0, 0, {name: west}], [3, 0, {name: '', lift: goods}], [0, 2, {name: north}]]
    lanes: [[1, 2, {}], [0, 1, {}], [2, 0, {}]]
  cellar:
    vertices: [[5, 0, {name: bay}], [3, 0, {name: '', lift: goods}]]
    lanes: [[0, 1, {}], [1, 0, {}]]
