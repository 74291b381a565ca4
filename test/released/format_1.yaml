# Every key of format 1. Files like this one must keep opening, so never edit it.
format: 1
rate: 50
timeout: 0.5
unknowns: [mass, moment]
solver: {method: primal_dual}
rejection: {method: spectral, window: 10, max_tones: 3}
agents:
  a1:
    rows: [[1, 2]]
    sigma: [0.1]
    listens_to: {a3: 0.5}
    sensor: {topic: /imu/data, type: sensor_msgs/msg/Imu, fields: [linear_acceleration.z]}
    emulate: {value: [5], tones: [{amplitude: 1, hz: 1, phase: 0.5}], noise: 0.01, rate: 100}
  a2:
    rows: [[3, -1]]
    listens_to: [a1]
    rejection: {method: known, omegas: [2], poles: [-1, -2, -3], compensated: false}
    emulate: {value: [1], tones: [{amplitude: 1, omega: 2}]}
  a3:
    rows: []
    listens_to: [a2]
    rejection: {method: gradient, tones: 1, filter: [8, 12, 6], gain: 30, normalization: 0}
faults: {loss: 0.1, delay: 0.02, links: [{from: a1, to: a2, loss: 0.3}]}
events:
  - {at: 1, enable_rejection: false}
  - {at: 2, enable_rejection: true}
  - {at: 3, stop: a3}
  - {at: 5, start: a3}
