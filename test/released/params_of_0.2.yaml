/**/cell:
  ros__parameters:
    rows: "[[2.5, 0.0]]"
    dimension: 2
    unknowns: ["x", "y"]
    sigma: "auto"
    listens_to: "[{\"anchor\": 1.0}]"
    rate: 20.0
    timeout: 1.0
    motion.omega: 3.141592653589793
    solver.method: "relay"
    solver.exclude_misfits: true
    rejection.method: "spectral"
    rejection.max_tones: 8
    sensor.valid: "[[0.0, 8388606.0]]"
    sensor.period: [6.283185307]
    sensor.scale: [0.001]
    sensor.offset: [-4.2]
    sensor.topic: "/joint_states"
    sensor.fields: ["effort[shoulder]"]
    sensor.where: "[{\"header.frame_id\": \"base\"}]"
/**/anchor:
  ros__parameters:
    measures: "[{\"range_from\": [2.5, -3.0, 2.0]}, {\"bearing_from\": [-3.0, 0.0, 0.5]}]"
    dimension: 2
    unknowns: ["x", "y"]
    sigma: [0.05, 0.05]
    listens_to: "[{\"cell\": 1.0}]"
    rate: 20.0
    timeout: 1.0
    motion.omega: 3.141592653589793
    solver.method: "relay"
    solver.exclude_misfits: true
    rejection.method: "spectral"
    rejection.max_tones: 8
    publish: "[{\"topic\": \"/tag/pose\", \"type\": \"geometry_msgs/msg/PoseWithCovarianceStamped\", \"frame_id\": \"map\", \"fields\": {\"x\": \"pose.pose.position.x\", \"y\": \"pose.pose.position.y\"}}]"
/**/dlsq_emulator_anchor:
  ros__parameters:
    agent: "anchor"
    noise: 0.01
    rate: 20.0
    measures: "[{\"range_from\": [2.5, -3.0, 2.0]}, {\"bearing_from\": [-3.0, 0.0, 0.5]}]"
    dimension: 2
    unknowns: ["x", "y"]
    truth.waypoints: "[[0.0, 1.0, 1.0], [10.0, 4.0, 2.0], [20.0, 1.0, 5.0]]"
