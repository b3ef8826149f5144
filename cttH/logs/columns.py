"""Which column of a log holds what, going by its name."""

import re
import shlex
from collections.abc import Mapping

from cttH.common.errors import InputError, suggestion
from cttH.logs.cells import Kind, is_flag, kind_of
from cttH.tables.table import Table, header_key
from cttH.tables.units import without_unit

OTHER_NAMES = {
    "throughput": ["start rate", "release rate", "arrival rate"],
    "cycle_time": ["ct", "flow time", "sojourn time"],
    "release": [
        *("release time", "release date", "released", "arrival date", "arrival", "arrival time"),
        *("start", "start time", "start date", "track in"),
    ],
    "finish": [
        *("finish time", "finish date", "finished", "exit date", "departure", "departure time"),
        *("end", "end time", "end date", "track out", "this.SimTime"),
    ],
    "time": [],
    "replication": ["rep", "run"],
    "product": ["original customer class", "customer class"],
    "lost": [],
    "lot": ["lot id", "job", "job id", "case id", "id number", "case:concept:name", "entity id"],
    "step": ["operation", "activity", "node", "station", "concept:name", "event"],
}
ROLES = tuple(OTHER_NAMES)
TIME_ROLES = ("cycle_time", "release", "finish", "time")
FEWEST_ROWS = 20
"""Values say too little in a log with fewer, so only its names count."""

_PLANS = (
    r"due|plan(?!t)|promis|deadline|target|sched|expect|estimat|forecast|projected|baseline"
    r"|request(?:ed)?(?:deliv|ship|end|compl)|required|wanted|desired|needby|expir|est(?:end|compl)"
)
_SHORT_PLANS = {"sla", "eta", "etd", "soll"}
_PRODUCT_WORDS = {"product", "item", "part", "sku", "material", "article", "artikel", "family"}
_CODE_WORDS = {"code", "number", "num", "no", "nr", "id", "name", "type", "group", "category"}

# These count only where the names above leave a log without its times.
_LAST_RESORTS = {
    "release": ["start timestamp"],
    "finish": ["complete timestamp", "end timestamp", "time:timestamp"],
    "cycle_time": ["this.obj.TotalTime", "time in system", "throughput time", "lead time"],
    "time": ["timestamp", "event time", "sim time", "date time"],
}


def checked_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    """An empty name says that the log has no such column."""
    if not isinstance(columns, Mapping | None):
        raise InputError("columns maps a role to the log's own name, as in {'cycle_time': 'CT'}.")
    renamed = {
        str(role): "" if name is None else str(name) for role, name in (columns or {}).items()
    }
    for role in renamed.keys() - set(ROLES):
        raise InputError(f"A log has no column role {role!r}. {suggestion(role, ROLES)}")
    return renamed


def names_for(roles: tuple[str, ...], renamed: Mapping[str, str]) -> list[str]:
    own = [part for role in roles if renamed.get(role) for part in renamed[role].split("+")]
    usual = [name for role in roles for name in (role, *OTHER_NAMES[role])]
    rare = [name for role in roles for name in _LAST_RESORTS.get(role, [])]
    return [*filter(None, map(renamed.get, roles)), *own, *usual, *rare]


def summed_columns(table: Table, name: str) -> list[str]:
    """A cycle time may be named as a sum, such as "Wait+Service"."""
    if "+" not in name or table.find(name) is not None:
        return [table.require(name)]
    return [table.require(part.strip()) for part in name.split("+")]


def named_columns(table: Table, renamed: Mapping[str, str]) -> dict[str, str]:
    """The log's own name for each role that it names. The earliest of a role's names counts."""
    found = {
        role: "+".join(summed_columns(table, name)) if role == "cycle_time" else table.require(name)
        for role, name in renamed.items()
        if name
    }
    if "release" in found and found["release"] == found.get("finish"):
        found["time"], _ = found.pop("release"), found.pop("finish")
    sample = table.sample()

    def look_for(role: str, names: list[str], units_too: bool = False) -> None:
        if role in found or role in renamed:
            return
        plain = {header_key(without_unit(each)): each for each in table.cells.columns}
        for name in names:
            column = plain.get(header_key(name)) if units_too else table.find(name)
            if column is not None and column not in found.values() and can_be(role, column):
                found[role] = column
                return

    def can_be(role: str, column: str) -> bool:
        if role not in TIME_ROLES:
            return role != "product" or table.text(column).is_not_null().any()
        if role != "cycle_time" and is_flag(sample, column):
            return False
        return kind_of(sample, column) not in (Kind.FLAG, Kind.OTHER) or (
            len(sample.rows) < FEWEST_ROWS
        )

    needless = set(TIME_ROLES) if "time" in found else {"time"}
    if {"release", "finish"} <= renamed.keys():
        needless.add("cycle_time")
    for role in ROLES:
        if role not in needless:
            look_for(role, [role, *OTHER_NAMES[role]], False)
    ends = {role: kind_of(sample, found[role]) for role in found.keys() & {"release", "finish"}}
    if set(ends.values()) == {Kind.DATE, Kind.NUMBER} and len(sample.rows) >= FEWEST_ROWS:
        # Beside a date, a number is something else, such as the version of a release.
        for role in ends.keys() - renamed.keys():
            if ends[role] is Kind.NUMBER:
                del found[role]
        return found
    for role in ("release", "finish", "cycle_time"):
        if not has_times(found):
            look_for(role, [role, *OTHER_NAMES[role], *_LAST_RESORTS[role]], True)
    return found


def has_times(found: Mapping[str, str]) -> bool:
    return "cycle_time" in found or "time" in found or {"release", "finish"} <= found.keys()


def is_named_as_a_time(column: str) -> bool:
    return header_key(without_unit(column)) in map(header_key, ["time", *_LAST_RESORTS["time"]])


def words_of(name: str) -> set[str]:
    """Of a header or a label, however they are joined."""
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def is_planned(column: str) -> bool:
    """Whether its name is that of a date that was meant, and not of one that came about."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).casefold())
    start = r"(?:case|order|date|end|start|finish|close|delivery)*"
    tails = ("".join(words[place:]) for place in range(len(words)))
    return bool(_SHORT_PLANS & set(words)) or any(
        re.match(f"{start}(?:{_PLANS})", tail) for tail in tails
    )


def spare_columns(table: Table, found: Mapping[str, str]) -> list[str]:
    used = {*found.values(), *found.get("cycle_time", "").split("+")}
    return [each for each in table.cells.columns if each not in used]


def naming(role: str, column: str = "NAME") -> str:
    """The option that gives a column its role."""
    pair = f"{role}={column}"
    return f"--column {shlex.quote(pair)}"


def offer_of_products(table: Table, labels: list[str]) -> str | None:
    """An item or a part may also be one lot, so such a column is offered and never taken."""
    sample = table.sample()
    for column in labels:
        words, kinds = words_of(column), sample.cells[column].n_unique()
        named = words & _PRODUCT_WORDS and words <= _PRODUCT_WORDS | _CODE_WORDS
        if named and 1 < kinds <= len(sample.rows) / 2:
            return (
                f"All jobs share one quote. If {column!r} names their products, pass "
                f"{naming('product', column)} to get a quote for each."
            )
    return None
