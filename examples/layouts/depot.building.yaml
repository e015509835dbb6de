name: depot
coordinate_system: reference_image
levels:
  ground:
    elevation: 0
    vertices:
    - [0, 0, 0, '']
    - [100, 0, 0, '']
    - [20, 40, 0, dock]
    - [60, 40, 0, gate, {is_passthrough_point: [4, true]}]
    - [100, 40, 0, '']
    - [60, 80, 0, charger, {is_charger: [4, true], mutex: [1, alcove]}]
    - [40, 30, 0, '']
    - [40, 50, 0, '']
    measurements:
    - [0, 1, {distance: [3, 5]}]
    fiducials: [[0, 0, a], [100, 0, b]]
    doors:
    - [6, 7, {name: [1, shutter]}]
    lanes:
    - [2, 3, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.5]}]
    - [3, 4, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
    - [3, 5, {bidirectional: [4, true], graph_idx: [2, 0], mutex: [1, alcove]}]
    - [5, 2, {bidirectional: [4, false], graph_idx: [2, 1], orientation: [1, backward]}]
  loft:
    # Drawn at half the size, and a quarter turn round.
    elevation: 4
    vertices:
    - [30, 60, 0, '']
    - [30, 30, 0, shelf]
    fiducials: [[50, 10, a], [50, 60, b]]
    lanes:
    - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0]}]
lifts:
  goods:
    reference_floor_name: ground
    x: 100
    y: 40
    yaw: 0
    width: 1.5
    depth: 1.5
    level_doors: {ground: [front], loft: [front]}
