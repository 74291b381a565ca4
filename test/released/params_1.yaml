/**/a1:
  ros__parameters:
    rows: "[[0.0479, 0.0176]]"
    dimension: 2
    listens_to: "{\"a2\": 0.5}"
    rate: 100.0
    timeout: 1.0
    solver.method: "primal_dual"
    solver.undirected: false
    rejection.method: "gradient"
    rejection.compensated: false
    rejection.tones: 1
    rejection.filter: [8.0, 12.0, 6.0]
    rejection.gain: 30.0
    rejection.normalization: 1.0
    tuning.gradient_gain: 1.0
    tuning.consensus_gain: 2.0
    tuning.dual_gain: 1.0
    tuning.integral_gain: 1.0
    tuning.transform: [1.0791970331597154, -0.5390560346316631, 0.0, 1.877196078657688]
    tuning.fingerprint: 244113226523840.0
    tuning.diameter: 3
    tuning.time_constant: 6.851383084323176
    tuning.reach: 1.9152065613971478
    tuning.symmetric: false
    tuning.balanced: true
    tuning.stable: true
/**/a2:
  ros__parameters:
    rows: "[[0.7514, 0.0724]]"
    dimension: 2
    listens_to: "{\"a3\": 0.5}"
    rate: 100.0
    timeout: 1.0
    solver.method: "primal_dual"
    solver.undirected: false
    rejection.method: "gradient"
    rejection.compensated: false
    rejection.tones: 1
    rejection.filter: [8.0, 12.0, 6.0]
    rejection.gain: 30.0
    rejection.normalization: 1.0
    tuning.gradient_gain: 1.0
    tuning.consensus_gain: 2.0
    tuning.dual_gain: 1.0
    tuning.integral_gain: 1.0
    tuning.transform: [1.0791970331597154, -0.5390560346316631, 0.0, 1.877196078657688]
    tuning.fingerprint: 244113226523840.0
    tuning.diameter: 3
    tuning.time_constant: 6.851383084323176
    tuning.reach: 1.9152065613971478
    tuning.symmetric: false
    tuning.balanced: true
    tuning.stable: true
/**/a3:
  ros__parameters:
    rows: "[[0.5931, 0.232]]"
    dimension: 2
    listens_to: "{\"a1\": 0.5, \"a4\": 0.5}"
    rate: 100.0
    timeout: 1.0
    solver.method: "primal_dual"
    solver.undirected: false
    rejection.method: "gradient"
    rejection.compensated: false
    rejection.tones: 1
    rejection.filter: [8.0, 12.0, 6.0]
    rejection.gain: 30.0
    rejection.normalization: 1.0
    tuning.gradient_gain: 1.0
    tuning.consensus_gain: 2.0
    tuning.dual_gain: 1.0
    tuning.integral_gain: 1.0
    tuning.transform: [1.0791970331597154, -0.5390560346316631, 0.0, 1.877196078657688]
    tuning.fingerprint: 244113226523840.0
    tuning.diameter: 3
    tuning.time_constant: 6.851383084323176
    tuning.reach: 1.9152065613971478
    tuning.symmetric: false
    tuning.balanced: true
    tuning.stable: true
/**/a4:
  ros__parameters:
    rows: "[[0.1329, 0.5721]]"
    dimension: 2
    listens_to: "{\"a3\": 0.5}"
    rate: 100.0
    timeout: 1.0
    solver.method: "primal_dual"
    solver.undirected: false
    rejection.method: "gradient"
    rejection.compensated: false
    rejection.tones: 1
    rejection.filter: [8.0, 12.0, 6.0]
    rejection.gain: 30.0
    rejection.normalization: 1.0
    tuning.gradient_gain: 1.0
    tuning.consensus_gain: 2.0
    tuning.dual_gain: 1.0
    tuning.integral_gain: 1.0
    tuning.transform: [1.0791970331597154, -0.5390560346316631, 0.0, 1.877196078657688]
    tuning.fingerprint: 244113226523840.0
    tuning.diameter: 3
    tuning.time_constant: 6.851383084323176
    tuning.reach: 1.9152065613971478
    tuning.symmetric: false
    tuning.balanced: true
    tuning.stable: true
/**/dlsq_emulator_a1:
  ros__parameters:
    agent: "a1"
    value: [10.0]
    tones: "[{\"amplitude\": 5.0, \"omega\": 0.5, \"phase\": 0.0}]"
    noise: 0.0
    rate: 100.0
/**/dlsq_emulator_a2:
  ros__parameters:
    agent: "a2"
    value: [20.0]
    tones: "[{\"amplitude\": 5.0, \"omega\": 1.0, \"phase\": 1.0}]"
    noise: 0.0
    rate: 100.0
/**/dlsq_emulator_a3:
  ros__parameters:
    agent: "a3"
    value: [30.0]
    tones: "[{\"amplitude\": 5.0, \"omega\": 1.5, \"phase\": 2.0}]"
    noise: 0.0
    rate: 100.0
/**/dlsq_emulator_a4:
  ros__parameters:
    agent: "a4"
    value: [40.0]
    tones: "[{\"amplitude\": 5.0, \"omega\": 2.0, \"phase\": 3.0}]"
    noise: 0.0
    rate: 100.0
