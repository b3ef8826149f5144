"""Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from cttH.common.doors import worded
from cttH.common.wording import printable

if TYPE_CHECKING:
    from cttH.answers.findings import Origin
    from cttH.results.curves import Curves

BAD_INPUT = 2
NOT_CONVERGED = 3
_LIST_OF_COLUMNS = re.compile(r"(The routing|Demand|Work centres): .*, [\d,]+ rows?\. ")


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for text in dict.fromkeys(warnings):
        say(f"warning: {worded(text)}")


def print_text(text: str) -> None:
    print(printable(text))


def print_answer(*sentences: str) -> None:
    """What a command opens with. An empty line sets it apart from the table."""
    print_text("\n".join(sentences) + "\n")


def print_reading(lines: Sequence[str], heading: str = "How the log was read") -> None:
    if lines:
        print_text("\n  ".join([f"{heading}:", *map(worded, lines)]))


def print_readings(origin: "Origin", details: bool = True) -> None:
    """What was simulated comes first. Assumptions are always printed, and columns on request."""
    for heading, lines in reversed(origin.readings.items()):
        print_reading(
            [text for text in lines if details or not _LIST_OF_COLUMNS.match(text)], heading
        )


def print_json(record: Any) -> None:
    from cttH.files.dataclass_json import to_record

    text = json.dumps(_with_messages_worded(to_record(record)), indent=2)
    # JSON has no infinity, so what is unbounded is null.
    print(re.sub(r'(?m)(?<=": )"inf"(?=,?$)', "null", text))


def _with_messages_worded(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _with_messages_worded(each, name) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_with_messages_worded(each, key) for each in value]
    return worded(value) if isinstance(value, str) and key in ("warnings", "reading") else value


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Never narrowed to fit, since that would cut digits off."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, name in enumerate(header):
        table.add_column(Text(printable(name)), justify="right" if place else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    print_text(title)
    Console(width=10_000).print(table)
    print()


def standing(curves: "Curves") -> dict[str, Any]:
    """What every JSON answer says about the curves behind it."""
    names = (
        "converged",
        "precision",
        "precision_reached",
        "method",
        "jobs",
        "capacity",
        "capacity_note",
        "depends_on_load",
        "run_span",
    )
    units = ("time_unit", "throughput_unit")
    return {name: getattr(curves, name) for name in (*names, *units, "warnings")}
