"""The keys of a scenario file that are not a method's options, with their meanings."""

from ..models import MODELS

TOP = {
    "format": "The file format's version: 1.",
    "unknowns": "A name for each unknown.",
    "frame": "The frame of y, of fixed anchors and of every pose.",
    "motion": "How fast y can move: hz or omega.",
    "bounds": "Where y can be: for some unknowns, the least and the greatest value.",
    "calibrated": "How well `dlsq calibrate` knew each unknown. It writes this.",
    "truth": "The true y over time: waypoints, lines, steps, or a file.",
    "solver": "The solver: a method and its options.",
    "rejection": "The rejector: a method and its options.",
    "agents": "The agents, by name.",
    "faults": "What the simulator does to messages.",
    "events": "What happens during the run.",
}
AGENT = {
    "rows": "The agent's rows of H; [] for an agent that only passes messages on.",
    "measures": "Ranges and bearings, instead of rows.",
    "sigma": "The standard deviation of each row's level, or auto; weights the row by 1/sigma.",
    "listens_to": "In-neighbours: a list, or a mapping to weights.",
    "rejection": TOP["rejection"],
    "sensor": "A real sensor.",
    "emulate": "An emulated sensor.",
    "publish": "Topics to publish the answer on, in types of your choice.",
}
CALIBRATION = {
    "valid": "The least and the greatest raw reading to believe.",
    "period": "The raw reading wraps around at this.",
    "scale": "reading = scale * raw + offset.",
    "offset": "Added to the scaled reading.",
    "hold": "The sensor sends only changes, so its last reading stands.",
    "screen": "False never calls the sensor frozen, clipped or otherwise sick.",
}
SENSOR = {
    "topic": "The topic to read.",
    "type": "Its message type, like sensor_msgs/msg/Imu. Unset: found from the graph.",
    "fields": "A numeric field for each row, like wrench.force.z, data[2] or effort[knee].",
    "where": "What fields must hold in a message of this sensor, like header.frame_id: base.",
    **CALIBRATION,
}
EMULATE = {
    "value": "The true level of each row.",
    "tones": "Sinusoids added to every row.",
    "ringing": "The reading answers its level as a mass on a spring does: hz and damping.",
    "path": "Waypoints of the robot that carries the sensor: time, x, y and yaw.",
    "noise": "Standard deviation of white noise added to every row.",
    "rate": "Samples per second; beside a file, of one that has no time.",
    "file": "A CSV to play instead, with one column a row.",
    "columns": "Which of the file's columns to play.",
    "time": "The file's time column: a heading, or a number from 1.",
    "time_unit": "The unit of that column, like ms.",
    **CALIBRATION,
}
CALIBRATED = ("known", "errors", "added")
TONE = ("amplitude", "omega", "hz", "phase")
FAULTS = ("loss", "delay", "links")
LINK = ("from", "to", "loss")
EVENT = ("at", "enable_rejection", "stop", "start")
#: The degree of the curve through the points of each.
CURVES = {"waypoints": 3, "lines": 1, "steps": 0}
TRUTH = (*CURVES, "file")
RINGING = ("hz", "damping")
MEASURE = {model.key: model for model in MODELS if model.key}
POSE = ("topic", "mount", "hold")
OUTPUT = ("topic", "type", "frame_id", "child_frame_id", "rate", "fields")
