# Two cells under a beam.
unknowns: [mass, position_1]
solver: relay
rate: 50
agents:
  left: {listens_to: [right], sensor: {topic: /left, fields: [data]}, rows: [[4.9004685, -4.9004685]],
    sigma: [0.0021]}
  right: {listens_to: [left], sensor: {topic: /right, fields: [data]}, rows: [[4.8999409, 4.8999409]],
    sigma: [0.0021]}
calibrated:
  known:
    mass: [0, 9]
  errors:
    mass:
      - [4.7691e-05, 0, -0.00020666]
      - [0, -0.01, 0]
      - [0, 0, -0.00017559]
  added: [position_1]
