"""Solvers carry factors to where they are estimated, and know nothing of statistics.

`interface.py` says what they offer. The paper's, `primal_dual`, is in `../paper`.
"""
