building_name: office
levels:
  ground:
    vertices:
    - [0, 0, {name: lobby}]
    - [2, 0, {name: ''}]
    - [4, 0, {name: '', lift: east}]
    - [2, 2, {name: charger, is_charger: true}]
    lanes:
    - [0, 1, {speed_limit: 0}]
    - [1, 0, {speed_limit: 0}]
    - [1, 2, {}]
    - [2, 1, {}]
    - [1, 3, {}]
    - [3, 1, {}]
  upper:
    vertices:
    - [4, 0, {name: '', lift: east}]
    - [2, 0, {name: desk}]
    - [2, -2, {name: charger, is_charger: true}]
    lanes:
    - [0, 1, {door_name: glass}]
    - [1, 0, {door_name: glass}]
    - [1, 2, {}]
    - [2, 1, {}]
