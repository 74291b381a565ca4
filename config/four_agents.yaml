# The paper's network, problem and identifier, with designed gains.
# y* = (22.33174193, 65.85273923). The paper gives no amplitudes or phases; these are ours.
solver: primal_dual
rejection: {method: gradient, tones: 1, filter: [8, 12, 6], gain: 30, normalization: 1}
agents:
  a1:
    rows: [[0.0479, 0.0176]]
    listens_to: [a2]
    emulate: {value: [10], tones: [{amplitude: 5, omega: 0.5, phase: 0}]}
  a2:
    rows: [[0.7514, 0.0724]]
    listens_to: [a3]
    emulate: {value: [20], tones: [{amplitude: 5, omega: 1.0, phase: 1}]}
  a3:
    rows: [[0.5931, 0.2320]]
    listens_to: [a1, a4]
    emulate: {value: [30], tones: [{amplitude: 5, omega: 1.5, phase: 2}]}
  a4:
    rows: [[0.1329, 0.5721]]
    listens_to: [a3]
    emulate: {value: [40], tones: [{amplitude: 5, omega: 2.0, phase: 3}]}
