{building_name: tower, levels: {
  L1: {vertices: [[0, 0, {name: a, mutex: hall}], [2, 0, {lift: up}]], lanes: [[0, 1, {speed_limit: 0.5}], [1, 0, {}]]},
  L10: {vertices: [[0, 0, {name: b, is_passthrough_point: true}], [2, 0, {lift: up}]], lanes: [[0, 1, {mutex: hall}]]},
  L2: {vertices: [[0, 0, {name: c}], [2, 0, {lift: up}]], lanes: [[1, 0, {}]]}}}
