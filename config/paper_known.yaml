# The paper's first experiment: known frequencies, with rejection off from 150 s to 200 s.
solver: {method: primal_dual, kappa1: 1, kappa2: 1}
agents:
  a1:
    rows: [[0.0479, 0.0176]]
    listens_to: [a2]
    rejection: {method: known, omegas: [0.5], observer_gain: [24, -18, 21.5], compensated: true}
    emulate: {value: [10], tones: [{amplitude: 5, omega: 0.5, phase: 0}]}
  a2:
    rows: [[0.7514, 0.0724]]
    listens_to: [a3]
    rejection: {method: known, omegas: [1.0], observer_gain: [6, 0, 10], compensated: true}
    emulate: {value: [20], tones: [{amplitude: 5, omega: 1.0, phase: 1}]}
  a3:
    rows: [[0.5931, 0.2320]]
    listens_to: [a1, a4]
    rejection: {method: known, omegas: [1.5], observer_gain: [2.67, 3.33, 5.83], compensated: true}
    emulate: {value: [30], tones: [{amplitude: 5, omega: 1.5, phase: 2}]}
  a4:
    rows: [[0.1329, 0.5721]]
    listens_to: [a3]
    rejection: {method: known, omegas: [2.0], observer_gain: [1.5, 4.5, 3.5], compensated: true}
    emulate: {value: [40], tones: [{amplitude: 5, omega: 2.0, phase: 3}]}
events:
  - {at: 150, enable_rejection: false}
  - {at: 200, enable_rejection: true}
