/**/a:
  ros__parameters:
    rows: "[[1.0]]"
    dimension: 1
    unknowns: ["mass"]
    listens_to: "[{\"b\": 1.0}]"
    rate: 20.0
    timeout: 1.0
    solver.method: "relay"
    solver.exclude_misfits: false
    rejection.method: "spectral"
    rejection.max_tones: 8
/**/b:
  ros__parameters:
    rows: "[[1.0]]"
    dimension: 1
    unknowns: ["mass"]
    listens_to: "[{\"a\": 1.0}]"
    rate: 20.0
    timeout: 1.0
    solver.method: "relay"
    solver.exclude_misfits: false
    rejection.method: "spectral"
    rejection.max_tones: 8
/**/dlsq_emulator_a:
  ros__parameters:
    agent: "a"
    rate: 20.0
    value: [5.0]
    noise: 0.01
/**/dlsq_emulator_b:
  ros__parameters:
    agent: "b"
    rate: 20.0
    value: [9.0]
    noise: 0.01
