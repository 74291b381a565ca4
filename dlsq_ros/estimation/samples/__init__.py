"""Solve, then filter: what cancels between sensors, like a sway on four cells, never reaches y.

Start with `SampleExchange.improve` in `exchange.py`. The rows' newest samples travel (`flood.py`),
are brought to common times (`alignment.py`) and solved (`solving.py`). One agent finds each
unknown's level in those solutions (`filters.py`), and tells the others (`leader.py`).
`selection.py` chooses between that and the solution of the rows' levels.
"""
