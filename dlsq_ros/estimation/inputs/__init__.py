"""Rows that change with time: from a sensor's samples and its inputs to batches of H and z.

Start with `stream.py`. `rows.py` evaluates the formulas of `formula.py`, and `timeline.py` and
`transforms.py` give an input's value at a sample's stamp.
"""
