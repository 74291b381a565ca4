# Three robots drive round a moving target, and each takes its bearing with a camera that shakes.
# All know their pose in one shared map frame. Each finds the target, and r1 publishes it.
#
#   dlsq run robot_team               live; `ros2 topic echo /target` shows the answer
#   rviz2 -d config/network.rviz      in another terminal
#
# With real robots, replace each `emulate` by a `sensor`, and leave `truth` out.

rate: 25
unknowns: [x, y]       # m
frame: map             # every pose must be in it; a robot's own odom frame will not do
motion: {hz: 0.15}

truth:                 # seconds, x, y
  waypoints: [[0, 0, 0], [10, 2, 1], [20, 1, 2.5], [30, -1.5, 1], [40, -1, -1.5], [50, 1.5, -1],
              [60, 0, 0]]

agents:
  r1:
    measures:
      - bearing_from: {topic: /r1/pose, mount: [0.2, 0, 1.57]}   # the camera looks left
    listens_to: [r2, r3]
    emulate:
      tones: [{amplitude: 0.03, hz: 1.7}]
      noise: 0.004     # rad
      path: [[0, 7.0, 0.0, 1.57], [12, 5.3, 4.0, 2.29], [24, 0.9, 5.9, 3.01],   # seconds, x, y, yaw
             [36, -3.9, 5.0, -2.55], [48, -6.8, 1.6, -1.83], [60, -6.3, -2.7, -1.11]]
    publish:
      - topic: /target
        type: nav_msgs/msg/Odometry
        child_frame_id: target
        rate: 10
        fields: {x: pose.pose.position.x, y: pose.pose.position.y}
  r2:
    measures:
      - bearing_from: {topic: /r2/pose, mount: [0.2, 0, 1.57]}
    listens_to: [r1, r3]
    emulate:
      tones: [{amplitude: 0.03, hz: 2.1}]
      noise: 0.004
      path: [[0, -3.5, 5.2, -2.61], [12, -6.6, 1.9, -1.89], [24, -6.5, -2.3, -1.17],
             [36, -3.1, -5.4, -0.45], [48, 1.9, -5.8, 0.27], [60, 5.8, -3.3, 0.99]]
  r3:
    measures:
      - bearing_from: {topic: /r3/pose, mount: [0.2, 0, 1.57]}
    listens_to: [r1, r2]
    emulate:
      tones: [{amplitude: 0.03, hz: 2.5}]
      noise: 0.004
      path: [[0, -3.4, -5.2, -0.51], [12, 1.4, -5.9, 0.21], [24, 5.6, -3.6, 0.93],
             [36, 7.0, 0.5, 1.65], [48, 4.9, 4.3, 2.37], [60, 0.4, 6.0, 3.09]]
