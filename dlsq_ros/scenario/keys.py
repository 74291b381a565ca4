"""The keys of a scenario file that are not a method's options, with their meanings."""

TOP = {
    "format": "The file format's version: 1.",
    "unknowns": "A name for each unknown.",
    "solver": "The solver: a method and its options.",
    "rejection": "The rejector: a method and its options.",
    "agents": "The agents, by name.",
    "faults": "What the simulator does to messages.",
    "events": "What happens during the run.",
}
AGENT = {
    "rows": "The agent's rows of H; [] for an agent that only passes messages on.",
    "sigma": "The standard deviation of each row's level; weights the row by 1/sigma.",
    "listens_to": "In-neighbours: a list, or a mapping to weights.",
    "rejection": TOP["rejection"],
    "sensor": "A real sensor.",
    "emulate": "An emulated sensor.",
}
SENSOR = {
    "topic": "The topic to read.",
    "type": "Its message type, like sensor_msgs/msg/Imu. Unset: found from the graph.",
    "fields": "A numeric field for each row, like wrench.force.z or data[2].",
}
EMULATE = {
    "value": "The true level of each row.",
    "tones": "Sinusoids added to every row.",
    "noise": "Standard deviation of white noise added to every row.",
    "rate": "Samples per second.",
    "file": "A CSV to play instead: time, then one column a row.",
    "columns": "Which of the file's columns to play.",
}
TONE = ("amplitude", "omega", "hz", "phase")
FAULTS = ("loss", "delay", "links")
LINK = ("from", "to", "loss")
EVENT = ("at", "enable_rejection", "stop", "start")
