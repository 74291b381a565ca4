# The keys that 0.2.0 added to format 1. Files like this one must keep opening, so never edit it.
unknowns: [x, y]
motion: {hz: 0.5}
truth: {waypoints: [[0, 1, 1], [10, 4, 2], [20, 1, 5]]}
solver: {method: relay, exclude_misfits: true}
rate: 20
agents:
  cell:
    rows: [{x: 2.5}]
    sigma: auto
    listens_to: [anchor]
    sensor:
      topic: /joint_states
      fields: ["effort[shoulder]"]
      where: {header.frame_id: base}
      valid: [0, 8388606]
      period: 6.283185307
      scale: 0.001
      offset: -4.2
    emulate: {noise: 0.05}
  anchor:
    measures:
      - range_from: [2.5, -3, 2]
      - bearing_from: [-3, 0, 0.5]
    sigma: [0.05, 0.05]
    listens_to: [cell]
    emulate: {noise: 0.01}
    publish:
      - topic: /tag/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        frame_id: map
        fields: {x: pose.pose.position.x, y: pose.pose.position.y}
