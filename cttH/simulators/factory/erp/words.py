"""Headers as plain words, and the units and periods that those name."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

from cttH.common.units import SECONDS
from cttH.simulators.factory.erp import vocabulary

Words = tuple[str, ...]

YEAR = 365 * SECONDS["days"]
PERIODS = {**SECONDS, "months": YEAR / 12, "quarters": YEAR / 4, "years": YEAR}
PIECES = ("piece", "part", "unit", "item")
_LOTS = ("lot", "batch", "order", "job", "los")
_LONGEST_HEADER = 200
_SIGNS = {"/": " per ", "#": " no ", "%": " percent ", "$": " cost ", "€": " cost ", "£": " cost "}
_SHORT_FORMS = {"s/u": "setup", "c/o": "setup", "w/c": "wc", "m/c": "machine", "c/t": "cycle time"}
_SHORT_FORMS |= {"p/n": "part", "p.a.": "annual"}
# "Hrs/M" is for a thousand pieces, whereas "min/m" is for a metre.
_MULTIPLES = {
    r"(?i:(hrs?|hours) ?(?:/|per ) ?)M\b": r"\1 per 1000",
    r"(?i:(hrs?|hours) ?(?:/|per ) ?)C\b": r"\1 per 100",
    r"(?i)(?:/|\bper) ?(?:1?k|thousand)\b": " per 1000",
    r"(?i)(?:/|\bper) ?hundred\b": " per 100",
    r"(?i)(?:/|\bper) ?(?:dozen|doz|dz)\b": " per 12",
    r"(?i)\b1/100 ?(?=min|h)|\bc(?:enti)?(?=min(?:utes?)?\b)": "hundredth ",
    r"(?i)(?<![\d,.])(?<!\d )'?000'?s?\b|\b1,?000'?s\b|\bx ?1,?000\b": " thousand ",
    r"(?i)\bk ?(?=pcs|pieces|units)|(?<=\()k(?=\))|\bthousands\b|\btsd\b": " thousand ",
}
_SYNONYMS = {
    other.casefold(): tuple(word.split())
    for word, others in vocabulary.SYNONYMS.items()
    for other in others.split(", ")
}
_FILLERS = set(vocabulary.FILLERS.split(", "))


def phrases(text: str) -> Iterator[str]:
    """Every name that an entry of the vocabulary stands for."""
    for entry in text.split(", "):
        choices = [
            part[1:-1].split("|") + [""] * (part[0] == "[") if part[0] in "[(" else [part]
            for part in re.findall(r"\[.*?\]|\(.*?\)|[^\[(]+", entry)
        ]
        names = ["".join(parts).strip() for parts in product(*choices)]
        yield from (name for name in names if name.strip("? ") or len(names) == 1)


@lru_cache(maxsize=20_000)
def words(text: str) -> Words:
    """In lower case and one spelling, whether written as SetupHrs, SETUPHRS or setup_hours."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST_HEADER])
    for pattern, plain in _MULTIPLES.items():
        text = re.sub(pattern, plain, text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"\bu o m\b|\buo m\b", "uom", re.sub(r"(?<=\d),(?=000)", "", text))
    text = re.sub(r"^min[._ ]+(?!per|pro|an? |ea)(?=[a-z])", "minimum ", text)
    for short, full in _SHORT_FORMS.items():
        text = re.sub(rf"(?<![^\W_]){re.escape(short)}(?![^\W_])", full, text)
    found = re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", text.translate(str.maketrans(_SIGNS)))
    parts = (part for word in found for part in _known_parts(word) or [word])
    return tuple(each for part in parts for each in _SYNONYMS.get(part, [part]))


@lru_cache(maxsize=20_000)
def _known_parts(word: str) -> Words:
    if word in _lexicon():
        return (word,)
    for cut in range(len(word) - 2, 1, -1):
        if word[:cut] in _lexicon() and (rest := _known_parts(word[cut:])):
            return word[:cut], *rest
    return ()


@cache
def _lexicon() -> frozenset[str]:
    entries = [value for name, value in vars(vocabulary).items() if name.isupper()]
    return frozenset(re.findall(r"[^\W\d_]+", str(entries).casefold()))


def stem(found: Words, *also_fillers: str) -> str:
    return "".join(word for word in found if word not in _FILLERS and word not in also_fillers)


def mentions(text: str, entry: str) -> bool:
    """Whether one of the entry's names is among the words of the text."""
    spaced = f" {' '.join(words(text))} "
    return any(name in spaced for name in _spaced_names(entry))


@cache
def _spaced_names(entry: str) -> list[str]:
    return [f" {' '.join(words(name))} " for name in entry.split(", ")]


@dataclass(frozen=True)
class Measure:
    """What a header or a cell says of a time. None stands for what it leaves open."""

    unit: str | None = None
    pieces: float | None = None  # that the time is for, or 0 for a lot of any size
    rate_of: str | None = None  # "piece" or "operation", where it counts those in a unit of time
    scale: float = 1  # the units that count as one, as in pieces per 8 hours

    def __str__(self) -> str:
        if self.scale != 1:
            span = f"{self.scale:g} {self.unit}"
            return f"{self.rate_of}s per {span}" if self.rate_of else f"units of {span}"
        if self.rate_of:
            return f"{self.rate_of}s per {str(self.unit)[:-1]}"
        if self.pieces is None:
            return self.unit or ""
        what = "piece" if self.pieces == 1 else f"{self.pieces:g} pieces" if self.pieces else "lot"
        return f"{self.unit or ''} per {what}".strip()


def measure(found: Words) -> tuple[Measure, Words]:
    """The measure that the words name, and the words that are left."""
    text, units = " ".join(found), "|".join(SECONDS)
    counted = "|".join([*PIECES, "quantity", "operation"])
    if rate := re.search(rf"\b(?:({counted}) )?per ({units})\b", text):
        what = "operation" if rate[1] == "operation" else "piece"
        return Measure(rate[2], None, what), _without(rate)
    if rate := re.search(rf"\b(?:{'|'.join(PIECES)}) per ([1-9][\d.]*) ({units})\b", text):
        return Measure(rate[2], None, "piece", float(rate[1])), _without(rate)
    pieces, piece = None, "|".join(PIECES)
    if basis := re.search(rf"\bper (?:(\d+)(?: (?:{piece}))?|{piece}|({'|'.join(_LOTS)}))\b", text):
        pieces, found = 0.0 if basis[2] else float(basis[1] or 1), _without(basis)
    elif len(found) > 1 and found[-1] == "piece":
        pieces, found = 1.0, found[:-1]
    named = {word for word in found if word in SECONDS}
    if len(named) != 1:
        return Measure(None, pieces), found
    rest = tuple(word for word in found if word not in (*named, "hundredth"))
    return Measure(min(named), pieces, scale=0.01 if "hundredth" in found else 1), rest


def period(found: Words) -> tuple[float | None, Words]:
    """The seconds in the period that the words name, and the words that are left."""
    # In "Demand (1000s)" and "Min qty" there are no seconds or minutes.
    units = "|".join(name for name, length in PERIODS.items() if length >= SECONDS["hours"])
    pattern = rf"\b(?:per |last |next )?(?:([\d.]+) )?({units})\b"
    text = " ".join(found)
    year = re.search(r"\b(?:fy )?20\d\d\b", text)
    if named := re.search(pattern, " ".join(_without(year)) if year else text):
        return float(named[1] or 1) * PERIODS[named[2]] or None, _without(named)
    return (YEAR, _without(year)) if year else (None, found)


def spelled_period(seconds: float) -> str:
    for name, length in PERIODS.items():
        if seconds == length:
            return f"a {name[:-1]}".replace("a hour", "an hour")
    return f"{seconds / SECONDS['days']:.4g} days"


def _without(found: re.Match[str]) -> Words:
    return tuple(f"{found.string[: found.start()]} {found.string[found.end() :]}".split())
