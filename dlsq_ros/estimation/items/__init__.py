"""One result for each item that crosses a scale. `item.py` says what a result holds."""
