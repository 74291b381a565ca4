# An arm turns its tool about, and the force sensor in its wrist finds the tool's mass, its centre
# of mass and the sensor's own six biases. The arm hums, and after 35 s it picks up 0.5 kg.
#
#   dlsq simulate wrist_payload       no ROS and no hardware
#   dlsq run wrist_payload --emulate  live; `ros2 topic echo /wrist/solution` shows the answer
#
# For your own arm, copy this file, name your topic and your two frames, and run it without
# --emulate. You can then delete `truth` and both `emulate` blocks.

rate: 50

# kg; kg m, the mass times its centre in the sensor's frame; N; N m.
unknowns: [mass, moment_x, moment_y, moment_z,
           bias_fx, bias_fy, bias_fz, bias_tx, bias_ty, bias_tz]

# A part that is picked up changes the mass and the moments, and never the biases.
steady: [bias_fx, bias_fy, bias_fz, bias_tx, bias_ty, bias_tz]

agents:
  wrist:
    sensor:
      topic: /wrist/wrench
      type: geometry_msgs/msg/WrenchStamped
      fields: [wrench.force.x, wrench.force.y, wrench.force.z,
               wrench.torque.x, wrench.torque.y, wrench.torque.z]
      residual_topic: /wrist/contact     # the wrench less the payload and the biases

    inputs:
      p:
        # The sensor's frame, in one whose z axis points up. Or name a pose or an IMU: `topic: /imu`.
        tf: [base_link, ft_sensor]
        # From pose to pose, with a rest at each. t is the time in seconds.
        emulate:
          roll: 1.1*tanh(3*sin(0.7*t))
          pitch: 0.9*tanh(3*sin(0.43*t + 1))
          yaw: sin(0.2*t)

    # p.up is the way up as the sensor sees it, so gravity is g = -9.81 p.up.
    # force = mass g + bias, and torque = moment x g + bias.
    rows:
      - {mass: -9.81*p.up.x, bias_fx: 1}
      - {mass: -9.81*p.up.y, bias_fy: 1}
      - {mass: -9.81*p.up.z, bias_fz: 1}
      - {moment_y: -9.81*p.up.z, moment_z: 9.81*p.up.y, bias_tx: 1}
      - {moment_z: -9.81*p.up.x, moment_x: 9.81*p.up.z, bias_ty: 1}
      - {moment_x: -9.81*p.up.y, moment_y: 9.81*p.up.x, bias_tz: 1}

    emulate:
      tones: [{amplitude: 0.4, hz: 21}, {amplitude: 0.15, hz: 6.3}]
      noise: 0.05
      rate: 250

# What the emulator weighs: seconds, and then the unknowns from that time on.
truth:
  steps: [
    [0, 1.2, 0.024, -0.012, 0.072, 3.1, -1.7, 5.4, 0.12, -0.25, 0.08],
    [35, 1.7, 0.024, -0.012, 0.162, 3.1, -1.7, 5.4, 0.12, -0.25, 0.08],
  ]
