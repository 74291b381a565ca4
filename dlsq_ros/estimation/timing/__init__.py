"""Whose clock to believe, and what to do when it jumps. `policy.py` has the rule."""
