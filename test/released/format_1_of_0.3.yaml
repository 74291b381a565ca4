unknowns: [mass]
frame: map
solver: {method: tree, exclude_misfits: true}
rate: 50
truth: {steps: [[0, 0], [5, 4], [10, 9]]}
agents:
  left:
    rows: [[4.9]]
    sigma: [0.02]
    listens_to: [right]
    sensor: {topic: /left, fields: [data], hold: true}
    emulate: {ringing: {hz: 6, damping: 0.2}, noise: 0.02}
    publish: [{topic: /mass, type: std_msgs/msg/Float64, fields: {mass: data}, rate: 5}]
  right:
    rows: [[4.9]]
    sigma: [0.02]
    listens_to: [left]
    emulate: {noise: 0.02}
