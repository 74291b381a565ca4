# A load cell on a floor that heaves, and an accelerometer on its frame. The heave is one more
# unknown, so it cancels sample by sample, however irregular it is. `dlsq calibrate` finds the
# cell's second coefficient: the kilograms that the floor shakes.
#
#   dlsq run shaking_floor            live; `ros2 topic echo /cell/solution` shows the mass

rate: 50
unknowns: [mass, heave]                # kg, and m/s^2 without gravity

agents:
  cell:
    rows: [{mass: 9.81, heave: 20}]    # N
    listens_to: [accelerometer]
    emulate:
      noise: 0.05
      tones: [
        {amplitude: 1.0, hz: 0.14, phase: 2.6}, {amplitude: 1.0, hz: 0.18, phase: 4.7},
        {amplitude: 1.0, hz: 0.27, phase: 5.9}, {amplitude: 1.0, hz: 0.33, phase: 2.2},
        {amplitude: 1.0, hz: 0.49, phase: 5.8}, {amplitude: 1.0, hz: 0.65, phase: 5.6},
        {amplitude: 1.0, hz: 0.96, phase: 1.1}, {amplitude: 1.0, hz: 1.22, phase: 3.7},
        {amplitude: 1.0, hz: 1.86, phase: 4.2}, {amplitude: 1.0, hz: 2.46, phase: 5.7},
        {amplitude: 1.0, hz: 3.58, phase: 4.0}, {amplitude: 1.0, hz: 4.68, phase: 0.8},
      ]
  accelerometer:
    rows: [{heave: 1}]
    listens_to: [cell]
    emulate:
      noise: 0.002
      tones: [
        {amplitude: 0.05, hz: 0.14, phase: 2.6}, {amplitude: 0.05, hz: 0.18, phase: 4.7},
        {amplitude: 0.05, hz: 0.27, phase: 5.9}, {amplitude: 0.05, hz: 0.33, phase: 2.2},
        {amplitude: 0.05, hz: 0.49, phase: 5.8}, {amplitude: 0.05, hz: 0.65, phase: 5.6},
        {amplitude: 0.05, hz: 0.96, phase: 1.1}, {amplitude: 0.05, hz: 1.22, phase: 3.7},
        {amplitude: 0.05, hz: 1.86, phase: 4.2}, {amplitude: 0.05, hz: 2.46, phase: 5.7},
        {amplitude: 0.05, hz: 3.58, phase: 4.0}, {amplitude: 0.05, hz: 4.68, phase: 0.8},
      ]

truth:
  steps: [[0, 5, 0], [30, 7.5, 0], [60, 4.2, 0]]
