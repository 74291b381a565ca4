"""Private. The `dlsq` command and what it runs: the simulator, calibration, fits and the report.

Start with the subcommand's own file in `cli/`.
"""
