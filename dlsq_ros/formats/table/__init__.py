"""Reads a CSV of time and channels, as people, spreadsheets and instruments save it.

`read_table` in `reader.py` names the steps.
"""

from .reader import read_table
from .table import Table
from .time_column import TimeOptions

__all__ = ["Table", "TimeOptions", "read_table"]
