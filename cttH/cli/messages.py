"""Messages are written for Python. Here they get the words of the command that is running.

A message advises a setting after one of `_VERBS`, as in "set lost='ignore'" or "Raise max_jobs",
and complains of one at its very start, as in "warm_up must be". What is for Python alone
goes in brackets that end with "in Python". Nothing else is touched, so a user's names are safe.
"""

import ast
import json
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cttH.cli.options import FOR_TABLES

_MAKERS = ("run", "fit")  # the commands whose warnings are saved, for others to show again
_WITH_A_DESIGN = ("run", "check")
_WITH_TABLES = ("run", "check", "loads")
_FOR_NO_LOG = {"demand", "work_centres", "data_unit", "per", "demand_period"}
_COMMAND_OF = {"estimate": "run", "fit": "fit"}
_OPTION_OF = {
    "quantiles": "quantile",
    "products": "product",
    "columns": "column",
    "executor": "scheduler",
}

_VERBS = r"\b(?:[Ss]et|[Pp]ass|[Uu]se|[Gg]ive|[Rr]aise|[Ll]ower|[Cc]hange|with)"
_NAME = r"[a-z]+(?:_[a-z]+)*"
_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_VALUE = rf"(?:{_QUOTED}|\[{_QUOTED}(?:, {_QUOTED})*\]|True|False|[A-Z]+|-?\d+(?:\.\d+)?)"
_END = r"(?=[.,:;)]*(?:\s|$))"
_PARTS = re.compile(
    "|".join(
        (
            rf"(?<!\w){_QUOTED}(?!\w)",
            rf"(?P<aside> \({_NAME}=[^()]* in Python\)|, or {_NAME}=\{{[^{{}}]*\}} in Python)",
            r"(?P<caller>\b(?:[Uu]se|with) )(?:cttH\.)?(?P<function>estimate|fit)(?=\.(?:\s|$))",
            rf"(?P<verb>{_VERBS}) (?P<name>{_NAME})"
            rf"(?:(?:=| (?=['\"]))(?P<value>{_VALUE})(?P<others>(?: or {_QUOTED})*)"
            rf"| or (?P<second>{_NAME}))?(?: \(--[a-z-]+\))?{_END}(?! =)",
            rf"(?:^|(?<=\.toml: ))(?P<subject>{_NAME})(?= (?:must|can|cannot) be | names ['\"])",
            r"(?P<lead>\b(?:[Pp]ass|with|in|or|and) )--(?P<flag>[a-z-]+)"
            rf"(?: (?P<word>{_QUOTED}|[^\s(]\S*?))?{_END}",
        )
    )
)
_GONE = "\0"  # stands for advice that cannot be followed, until its clause is cut


@dataclass(frozen=True)
class Door:
    command: str
    options: Mapping[str, Mapping[str, Any]]  # click's, by command and by their names in Python
    arguments: Sequence[str] = ()
    reads_tables: bool = False  # a planner's, whose options do nothing for any other design

    @classmethod
    def of(cls, group: Any, command: str, arguments: Sequence[str] = ()) -> "Door":
        options = {
            name: {
                flag[2:].replace("-", "_"): option
                for option in each.params
                for flag in option.opts
                if flag.startswith("--")
            }
            for name, each in group.commands.items()
        }
        return cls(command, options, arguments)

    def __call__(self, message: str) -> str:
        # Further lines hold a model's code, or what the user's own program printed.
        line, newline, rest = message.partition("\n")
        typed = [
            found.span()
            for each in self.arguments
            for part in re.split(r"[/\\]", each)
            if " " in part
            for found in re.finditer(re.escape(part), line)
        ]

        def reworded(part: re.Match[str]) -> str:
            own = any(start < part.end() and part.start() < end for start, end in typed)
            if part["aside"]:
                return ""
            return part[0] if own else self._reworded(part) or part[0]

        shown = _PARTS.sub(reworded, line)
        if _GONE in shown and _GONE not in line:
            shown = re.sub(rf", or {_GONE}(?=\.)", "", shown)
            shown = " ".join(each for each in re.split(r"(?<=\.) ", shown) if _GONE not in each)
        return (shown or line) + newline + rest

    def _reworded(self, part: re.Match[str]) -> str | None:
        if part["function"]:
            return f"{part['caller']}ctth {_COMMAND_OF[part['function']]}"
        if part["verb"]:
            return self._advice(part)
        if part["subject"]:
            # A value that was not typed came from a design, whose keys are Python's names.
            option = self._option(self.command, part["subject"])
            typed = {each.partition("=")[0] for each in self.arguments}
            return _flag(option) if option and typed & set(option.opts) else None
        if part["flag"] and self.command in _WITH_A_DESIGN and not self.reads_tables:
            key = self._key_for_logs(part["flag"].replace("-", "_"), part["word"])
            return key and part["lead"] + key
        return None

    def _advice(self, part: re.Match[str]) -> str | None:
        verb, name, second = part["verb"], part["name"], part["second"]
        if not (part["value"] or second or "_" in name):
            return None  # A plain word, as in "give capacity", is English.
        names = [name, second] if second else [name]
        written = [part["value"], *re.findall(_QUOTED, part["others"])] if part["value"] else []
        values = [_parsed(each) for each in written]

        def flags(command: str) -> str | None:
            options = [self._option(command, each) for each in names]
            if not all(options):
                return None
            if values:
                return " or ".join(_flag(options[0], value) for value in values)
            return " or ".join(map(_flag, options))

        if here := flags(self.command):
            return f"{verb} {here}"
        makers = [each for each in _MAKERS if flags(each)]
        in_design = set(names) <= _design_keys()
        if self.command == "fit":
            return _GONE if makers or in_design else None
        if makers and not (in_design and self.command in _WITH_A_DESIGN):
            return f"{verb} {flags(makers[0])} in {' or '.join(f'ctth {each}' for each in makers)}"
        if not in_design or (second and "_" not in name):
            return None
        keys = [f"{name} = {_toml(value)}" for value in values] or names
        return f"{verb} {' or '.join(keys)} in the design file"

    def _option(self, command: str, name: str) -> Any:
        option = self.options[command].get(_OPTION_OF.get(name, name))
        if option and command in _WITH_TABLES and not self.reads_tables:
            # The advice is then about a log, which these options of the command do not reach.
            return None if option.name in FOR_TABLES.keys() - _FOR_NO_LOG else option
        return option

    def _key_for_logs(self, name: str, word: str | None) -> str | None:
        """The log of a design's program is read as its [command] says, and not by flags."""
        from cttH.designs.design_schema import CommandKeys

        name = "columns" if name == "column" else name
        if name == "time_unit":
            return f"the design's {name}{f' {word}' if word else ''}"
        if name not in CommandKeys.model_fields:
            return None
        if word is None:
            return f"the design's command.{name}"
        value = word[1:-1] if re.fullmatch(_QUOTED, word) else word
        if name in ("columns", "where", "lost_when"):
            key, _, value = value.partition("=")
            name += "." + (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key))
        return f"the design's command.{name} = {_toml(value)}"


def _design_keys() -> set[str]:
    from cttH.studies.settings import KEYS

    return set(KEYS)


def _parsed(value: str) -> Any:
    try:
        return ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return value  # It is a placeholder, such as DATE.


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _flag(option: Any, value: Any = None) -> str:
    flag: str = max(option.opts, key=len)
    if value is False:
        return str(option.secondary_opts[0]) if option.secondary_opts else f"no {flag}"
    if value is None or value is True:
        return flag
    values = value if isinstance(value, list) else [value]
    return " ".join(f"{flag} {shlex.quote(str(each))}" for each in values)
