# A platform on four load cells weighs a load and finds its centre of gravity while a motor and
# a conveyor shake it. This file is also the template: it shows most keys, with comments.
#
#   dlsq simulate load_cells     plays the `emulate` blocks
#   dlsq run load_cells          listens to the `sensor` blocks (add --emulate to try without them)
#
# The cells stand at x = +-0.4 m, y = +-0.3 m. Under a rigid plate, the one at (cx, cy) carries
#
#   force = g/4 * (mass + moment_x * cx / 0.4^2 + moment_y * cy / 0.3^2)
#
# which is linear in the unknowns. The centre of gravity is (moment_x, moment_y) / mass.
# The emulated load is 42 kg at (0.10, -0.05) m, so y* = (42, 4.2, -2.1).

format: 1                             # optional
rate: 100                             # solver ticks per second; sensors keep their own rates
timeout: 1.0                          # seconds of silence before a neighbour or sensor is left out
unknowns: [mass, moment_x, moment_y]  # kg, kg m, kg m

# auto chooses relay here, which shares the rows, and so still weighs when any one cell fails.
solver: auto

# spectral finds the tones by itself. The window should hold a few periods of the slowest one;
# a longer window averages more noise away.
rejection: {method: spectral, window: 5}

agents:
  front_left:                         # also the node's name, and the prefix of its topics
    rows: [[2.4525, 6.13125, 8.175]]  # this cell's row of H
    sigma: [0.2]                      # N; weights the row, enters the error bars, exposes a bad cell
    listens_to: [front_right, rear_left]   # if no agent has this, the links are chosen for you
    sensor:
      topic: /cells/front_left        # reliable or best-effort
      type: geometry_msgs/msg/WrenchStamped
      fields: [wrench.force.z]        # one for each row
    emulate:
      value: [111.58875]              # N
      tones:
        - {amplitude: 12, hz: 24.5, phase: 0}
        - {amplitude: 5, hz: 1.7, phase: 0}
      noise: 0.5                      # N, standard deviation

  front_right:
    rows: [[2.4525, 6.13125, -8.175]]
    sigma: [0.2]
    listens_to: [front_left, rear_right]
    sensor:
      topic: /cells/front_right
      type: geometry_msgs/msg/WrenchStamped
      fields: [wrench.force.z]
    emulate:
      value: [145.92375]
      tones:
        - {amplitude: 11, hz: 24.5, phase: 1}
        - {amplitude: 6, hz: 1.7, phase: 2}
      noise: 0.5

  rear_right:
    rows: [[2.4525, -6.13125, -8.175]]
    sigma: [0.2]
    listens_to: [front_right, rear_left]
    sensor:
      topic: /cells/rear_right
      type: geometry_msgs/msg/WrenchStamped
      fields: [wrench.force.z]
    emulate:
      value: [94.42125]
      tones:
        - {amplitude: 10, hz: 24.5, phase: 2}
        - {amplitude: 7, hz: 1.7, phase: 4}
      noise: 0.5

  rear_left:
    rows: [[2.4525, -6.13125, 8.175]]
    sigma: [0.2]
    listens_to: [front_left, rear_right, display]
    sensor:
      topic: /cells/rear_left
      type: geometry_msgs/msg/WrenchStamped
      fields: [wrench.force.z]
    emulate:
      value: [60.08625]
      tones:
        - {amplitude: 9, hz: 24.5, phase: 3}
        - {amplitude: 8, hz: 1.7, phase: 6}
      noise: 0.5

  display:                            # no sensor: passes messages on and learns the answer too
    rows: []
    listens_to: [front_left]

# Only the simulator reads these. Remove the # signs to see the network cope.
# faults: {loss: 0.3, delay: 0.02}
# events:
#   - {at: 10, stop: rear_right}
#   - {at: 20, start: rear_right}
