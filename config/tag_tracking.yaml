# Four anchors on swaying masts measure their range to a tag that drives around a 10 m by 8 m
# hall. Each hears only its two neighbours, and each finds the tag. One publishes it as a pose.
#
#   dlsq run tag_tracking             live; `ros2 topic echo /tag/pose` shows the answer
#   dlsq simulate tag_tracking --record tag && dlsq report tag --output tag.html

rate: 50
unknowns: [x, y]       # m
frame: map
motion: {hz: 0.15}

truth:                 # seconds, x, y
  waypoints: [[0, 2, 2], [8, 5, 1.5], [16, 8, 2.5], [24, 8, 6], [32, 5, 5], [40, 2, 6.5],
              [48, 1.5, 4], [56, 4, 3], [62, 4.5, 3]]

agents:
  south_west:
    measures:
      - range_from: [0, 0, 2]     # x, y, and the height above the tag
    sigma: [0.02]                 # m
    listens_to: [south_east, north_west]
    emulate: {tones: [{amplitude: 0.3, hz: 1.3}], noise: 0.05}
    publish:
      - topic: /tag/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        fields: {x: pose.pose.position.x, y: pose.pose.position.y}
  south_east:
    measures:
      - range_from: [10, 0, 2]
    sigma: [0.02]
    listens_to: [south_west, north_east]
    emulate: {tones: [{amplitude: 0.2, hz: 1.7, phase: 1}], noise: 0.05}
  north_east:
    measures:
      - range_from: [10, 8, 2]
    sigma: [0.02]
    listens_to: [south_east, north_west]
    emulate: {tones: [{amplitude: 0.4, hz: 0.9}, {amplitude: 0.1, hz: 6.1}], noise: 0.05}
  north_west:
    measures:
      - range_from: [0, 8, 2]
    sigma: [0.02]
    listens_to: [north_east, south_west]
    emulate: {tones: [{amplitude: 0.3, hz: 2.2, phase: 2}], noise: 0.05}
