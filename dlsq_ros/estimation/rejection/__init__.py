"""Rejectors: each takes one row's samples and finds the level under its tones.

`spectral` is the default. Those of the paper are in `../paper`.
"""
