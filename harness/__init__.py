"""What the tests and the benchmarks share: networks, signals, processes and the judge."""
