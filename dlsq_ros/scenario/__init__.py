"""Private. From YAML to frozen dataclasses, through the checks, to each node's settings."""
