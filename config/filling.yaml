# A hopper stands on three load cells and is filled, while its feeder and a conveyor shake it.
# The agents follow its mass, and give the rate of filling too.
#
#   dlsq run filling                  live; `ros2 topic echo /left/solution` shows mass and rate
#   dlsq simulate filling --record fill && dlsq report fill --output fill.html

rate: 50
unknowns: [mass]       # kg
solver: tree

# The one thing to say: how fast the mass can change course. Only what swings at least twice as
# fast as this counts as a tone.
motion: {hz: 0.2}

# What the emulators weigh: seconds, then kg. With real cells, replace each `emulate` by a
# `sensor`, as in load_cells.yaml, and leave this out.
truth:
  waypoints: [[0, 20], [5, 20], [10, 20.3], [15, 23], [20, 28], [30, 38], [40, 48], [45, 52.6],
              [50, 54.7], [55, 55], [60, 55]]

agents:
  left:
    rows: [[3.27]]     # N for each kg: a third of g
    sigma: [0.2]       # N, the cell's calibration
    listens_to: [right, rear]
    emulate:
      tones: [{amplitude: 12, hz: 24.5}, {amplitude: 5, hz: 1.7}]
      noise: 0.5
      rate: 100
  right:
    rows: [[3.27]]
    sigma: [0.2]
    listens_to: [left, rear]
    emulate:
      tones: [{amplitude: 10, hz: 24.5, phase: 2}, {amplitude: 6, hz: 1.7, phase: 1}]
      noise: 0.5
      rate: 100
  rear:
    rows: [[3.27]]
    sigma: [0.2]
    listens_to: [left, right]
    emulate:
      tones: [{amplitude: 9, hz: 24.5, phase: 4}, {amplitude: 7, hz: 1.7, phase: 3}]
      noise: 0.5
      rate: 100
