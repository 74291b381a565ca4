# Four load cells under a belt weigh items that arrive every few seconds, for two minutes. Each
# item sets the belt ringing, and its motor hums. Nothing below tells the agents any of that.
#
#   dlsq run checkweigher             live; `ros2 topic echo /front_left/solution` shows the mass
#   dlsq simulate checkweigher --record belt && dlsq report belt --output belt.html

rate: 50
unknowns: [mass, moment_x, moment_y]   # kg, kg m, kg m; load_cells.yaml explains the rows
solver: relay

agents:
  front_left:
    rows: [[2.4525, 6.13125, 8.175]]
    listens_to: [front_right, rear_left]
    emulate: &cell
      ringing: {hz: 6, damping: 0.04}
      tones: [{amplitude: 0.7, hz: 23}]
      noise: 0.05                      # N
      rate: 200
  front_right:
    rows: [[2.4525, 6.13125, -8.175]]
    listens_to: [front_left, rear_right]
    emulate: {<<: *cell, tones: [{amplitude: 0.7, hz: 23, phase: 1}]}
  rear_right:
    rows: [[2.4525, -6.13125, -8.175]]
    listens_to: [front_right, rear_left]
    emulate: {<<: *cell, tones: [{amplitude: 0.7, hz: 23, phase: 2}]}
  rear_left:
    rows: [[2.4525, -6.13125, 8.175]]
    listens_to: [front_left, rear_right]
    emulate: {<<: *cell, tones: [{amplitude: 0.7, hz: 23, phase: 3}]}

# Seconds, then y, which holds until the next.
truth:
  steps: [
    [0, 0, 0, 0],
    [6, 8.6, 0.02, 0.41], [7.8, 0, 0, 0], [9.9, 4.6, 0.28, -0.15], [12.1, 0, 0, 0],
    [13.8, 8.3, -0.04, -0.06], [15.9, 0, 0, 0], [18.0, 4.6, 0.43, 0.2], [19.9, 0, 0, 0],
    [21.9, 6.9, 0.61, 0.11], [23.8, 0, 0, 0], [25.7, 5.5, 0.0, 0.25], [27.7, 0, 0, 0],
    [29.3, 5.7, 0.16, 0.25], [31.3, 0, 0, 0], [32.8, 8.5, -0.01, 0.15], [34.8, 0, 0, 0],
    [36.4, 6.8, 0.37, -0.21], [38.3, 0, 0, 0], [40.0, 3.2, -0.18, 0.15], [42.2, 0, 0, 0],
    [43.7, 7.2, -0.66, 0.3], [45.7, 0, 0, 0], [47.8, 3.9, -0.1, -0.06], [50.0, 0, 0, 0],
    [51.5, 5.5, 0.5, 0.22], [53.5, 0, 0, 0], [55.2, 7.6, -0.6, -0.08], [57.3, 0, 0, 0],
    [59.4, 3.6, -0.3, 0.1], [61.4, 0, 0, 0], [62.9, 5.5, -0.47, 0.11], [64.9, 0, 0, 0],
    [66.9, 2.6, 0.08, -0.03], [68.9, 0, 0, 0], [70.5, 6.4, 0.09, 0.07], [72.4, 0, 0, 0],
    [74.1, 2.5, -0.06, -0.0], [75.9, 0, 0, 0], [78.0, 5.4, 0.0, 0.05], [80.2, 0, 0, 0],
    [81.9, 2.7, -0.19, 0.05], [83.9, 0, 0, 0], [86.0, 5.6, -0.13, 0.13], [87.9, 0, 0, 0],
    [89.6, 4.0, -0.07, 0.16], [91.7, 0, 0, 0], [93.7, 6.4, -0.63, -0.14], [95.7, 0, 0, 0],
    [97.9, 4.5, 0.05, 0.16], [99.8, 0, 0, 0], [101.9, 6.2, 0.03, 0.08], [103.9, 0, 0, 0],
    [105.4, 8.3, 0.78, 0.28], [107.3, 0, 0, 0], [109.3, 7.4, -0.65, 0.21], [111.1, 0, 0, 0],
    [113.5, 3.7, 0.34, -0.1], [115.5, 0, 0, 0], [117.7, 8.9, 0.37, 0.3], [119.6, 0, 0, 0],
  ]
