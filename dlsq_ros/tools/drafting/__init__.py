"""Drafts a scenario from what a bag, a CSV file or the live graph holds.

`survey.py` finds the signals, `choice.py` picks those for the draft, and `draft.py` writes it.
"""
