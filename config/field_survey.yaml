# Four robots map a magnetic field as they drive. The field is a quadratic of x and y, with six
# unknowns. Each robot goes to and fro on one straight line, and so could find only three of them
# alone. Each probe also feels its own robot's sway and motors.
#
#   dlsq simulate field_survey        no ROS and no hardware
#   dlsq run field_survey --emulate   live; `ros2 topic echo /north/solution` shows the answer
#
# For your own robots, copy this file, name your topics and frames, and run it without --emulate.
# You can then delete `truth` and every `emulate` block.

rate: 20

# uT at the map's origin, uT/m and uT/m^2.
unknowns: [level, slope_x, slope_y, curve_xx, curve_xy, curve_yy]

agents:
  north:
    sensor: &probe
      topic: ~/mag                       # ~ stands for the agent's name: /north/mag
      type: sensor_msgs/msg/MagneticField
      fields: [magnetic_field.z]
      scale: 1e6                         # T to uT
    inputs:
      p:
        tf: [map, north/probe]           # or a pose or Odometry in the map: `topic: ~/odom`
        emulate: {x: 4*sin(0.31*t), y: 3}   # t is the time in seconds
    rows: &quadratic
      - {level: 1, slope_x: p.x, slope_y: p.y,
         curve_xx: p.x**2, curve_xy: p.x*p.y, curve_yy: p.y**2}
    emulate: {tones: [{amplitude: 2, hz: 0.45}, {amplitude: 1, hz: 6.1}], noise: 0.1}

  south:
    sensor: *probe
    inputs:
      p:
        tf: [map, south/probe]
        emulate: {x: 4*sin(0.27*t + 2), y: -3}
    rows: *quadratic
    emulate: {tones: [{amplitude: 2, hz: 0.52}, {amplitude: 1, hz: 4.7}], noise: 0.1}

  east:
    sensor: *probe
    inputs:
      p:
        tf: [map, east/probe]
        emulate: {x: 3, y: 4*sin(0.35*t + 1)}
    rows: *quadratic
    emulate: {tones: [{amplitude: 2, hz: 0.61}, {amplitude: 1, hz: 7.3}], noise: 0.1}

  diagonal:
    sensor: *probe
    inputs:
      p:
        tf: [map, diagonal/probe]
        emulate: {x: 3*sin(0.23*t + 4), y: -3*sin(0.23*t + 4)}
    rows: *quadratic
    emulate: {tones: [{amplitude: 2, hz: 0.38}, {amplitude: 1, hz: 3.9}], noise: 0.1}

# The field that the emulators read: seconds, and then the unknowns.
truth:
  steps: [[0, 48, 1.5, -0.7, 0.2, 0.1, -0.15]]
