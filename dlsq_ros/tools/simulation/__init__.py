"""The same agents as in the nodes, on a virtual clock and a faulty network."""
