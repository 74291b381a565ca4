"""The methods of "On Measurement Disturbances in Distributed Least Squares Solvers for Linear
Equations", by Yutao Tang, Yichen Zhang, Ruonan Li and Xinghu Wang.

    primal_dual/dynamics.py  the solver (Lemma 1)
    gradient.py              the observer that identifies unknown frequencies (Theorem 1)
    known.py                 the observer for known frequencies (Theorem 3)
    washout.py               the filter that they are compared with

The rest is ours: gains for a sampled network, and error bars. docs/methods.md has each equation.
"""
