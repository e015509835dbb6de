coordinate_system: wgs84
parameters: {generate_crs: [1, 'EPSG:32632']}
levels:
  yard:
    vertices: [[9.001, 48, 0, 0x1F], [9.0011, 48, 0, b, {lift_cabin: [1, up]}]]
    lanes: [[0, 1, {bidirectional: [4, true]}]]
