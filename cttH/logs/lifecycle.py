"""What the lifecycle of XES says of each event, in that format or in a table made from it."""

import polars as pl

from cttH.tables.table import Table
from cttH.tables.xes import LIFECYCLE_KEYS

# These match the standard transitions, such as ate_abort, and states such as Closed.Cancelled.
_ABORTED = r"abort|withdraw|cancel"
_UNDER_WAY = r"^(schedule|assign|reassign|start|suspend|resume)$|^open\b"
_CASE_ABORTED = "pi_abort"


def lifecycle_columns(table: Table) -> list[str]:
    return [each for each in map(table.find, (*LIFECYCLE_KEYS, "lifecycle")) if each]


def lifecycle_marks(table: Table, columns: list[str]) -> dict[str, pl.Series]:
    """Whether each event aborts its step, aborts its whole case, or leaves its step under way."""
    if not columns:
        return {}
    stages = pl.select(pl.coalesce(map(table.text, columns))).to_series()
    stages = stages.fill_null("complete").str.to_lowercase()
    return {
        "aborted": stages.str.contains(_ABORTED),
        "case_aborted": stages == _CASE_ABORTED,
        "under_way": stages.str.contains(_UNDER_WAY),
    }
