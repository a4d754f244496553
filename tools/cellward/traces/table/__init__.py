"""Stage 2: rows become a table, with a heading for each column. `open_table` is the way in."""

from .records import Table
from .sample_rate import SampleRate
from .sheets import open_table

__all__ = ["SampleRate", "Table", "open_table"]
