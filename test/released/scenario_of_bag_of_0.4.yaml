unknowns: [mass]
rate: 10
rejection: {method: spectral, window: 2}
agents:
  a: {rows: [[1]], listens_to: [b], emulate: {value: [5], noise: 0.01, rate: 25}}
  b: {rows: [[2]], listens_to: [a], emulate: {value: [10], noise: 0.01, rate: 25}}
