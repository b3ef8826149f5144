"""All that a program can rely on, as a flat mapping, and the comparison of two such mappings.

To pin a release, run this file on its checkout:  python tests/surface.py > tests/release/NAME.json
"""

import contextlib
import csv
import inspect
import io
import json
import pkgutil
import re
import tempfile
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import typer
from models import lindley, logged
from pydantic import BaseModel

import cttH
from cttH.cli import app, main
from cttH.designs import design_schema
from cttH.designs.design import read_design
from cttH.simulators.factory import factory_schema

CHECKOUT = Path(__file__).resolve().parents[1]
SAMPLES = CHECKOUT / "tests" / "samples"
STUDY = "throughput = [0.3, 0.6]\nseed = 1\nprecision = 0.2\n"
FAB = "utilization = [0.5, 0.6]\nseed = 1\nprecision = 0.3\nfactory.file = 'factory.toml'\n"
FILES = {
    "line.toml": STUDY + "queue.name = 'M/M/1'",
    "bands.toml": STUDY + "queue.stations = [{ service = { interval = [0.9, 1.0] } }]",
    "fab.toml": "throughput = [14, 16]\nseed = 1\nprecision = 0.3\nfactory.file = 'factory.toml'",
    "model.toml": STUDY + "[model]\nfunction = 'model.py:simulate'\nparameters = { mean = 1 }",
    "model.py": "def simulate(throughput, n_jobs, rng, mean): return [mean] * n_jobs",
    "command.toml": STUDY + "command.arguments = ['model.py', '{throughput}', '{seed}']",
    "fleet.toml": "[transport]\nbays = 'bays.csv'\nmoves = 'moves.csv'\nvehicles = 1\n"
    "empty_travel = 'empty.csv'\ndays = 2",
    "bays.csv": "bay,mean_interarrival_s\n1,100\n2,100",
    "moves.csv": "from_bay,to_bay,probability,loaded_s\n1,2,1,10\n2,1,1,10",
    "empty.csv": "from_bay,to_bay,empty_s\n1,2,5\n2,1,5",
    "mix.toml": FAB + "mix = { logic = [0.4, 0.6], sensor = [0.4, 0.6] }",
    "what-if.toml": FAB + "what_if = { lead_time = 3, tools = { stepper = ['+1'] } }",
    "shifts.toml": STUDY + "time_unit = 'hours'\nqueue = { name = 'M/M/1', calendar = 'Mon-Sat' }",
}
CALLS = [
    "init starter",
    "init starter",
    *(f"run {name}.toml --json" for name in ("line", "bands", "fab", "fleet", "absent")),
    "run line.toml --no-store --max-jobs 20000 --precision 1% -o short --json",
    "fit log.csv --json",
    "fit log.csv --precision 1% --json",
    "fit --range 0.3 0.8 --json",
    "fit one.csv --range 0.3 0.8 --json",
    "quote results/line --json",
    "quote results/line --cautious --json",
    "quote results/line --lead-time 5 --json",
    "quote results/line --throughput 2",
    "quote results/bands --json",
    "quote short --json",
    "capacity results/line --lead-time 6 --json",
    "capacity results/bands --lead-time 6 --json",
    "report results/line",
    "compare results/line short --json",
    "quantiles one.csv --json",
    "loads fab.toml --simulate --json",
    "--version",
    "no-such-command",
    # A record numbers its calls, so those of a later release go at the end.
    "check line.toml --json",
    "run mix.toml --json",
    "run what-if.toml --json",
    "quote results/mix --starts logic=8,sensor=8 --json",
    "capacity results/mix --mix logic=1,sensor=1 --lead-time 3 --json",
    "plan results/mix --lead-time 3 --margin logic=2,sensor=1 --confirm mix.toml --json",
    "fit history.csv --json",
    "quote results/history --json",
]


def surface():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        Path("factory.toml").write_bytes((SAMPLES / "factory-v1.toml").read_bytes())
        logged(jobs=4000).write_csv("log.csv")
        logged([0.5], 4000).write_csv("one.csv")
        _history().write_csv("history.csv")
        parts = [_calls, _result_files, _fingerprints, _names, _flags, _keys]
        return {key: value for part in parts for key, value in part()}


def modules():
    """The public names that each module defines. An import of it must go on finding them."""
    found = {}
    for each in pkgutil.walk_packages(cttH.__path__, "cttH."):
        names = vars(import_module(each.name)).items()
        found[each.name] = [
            name
            for name, value in names
            if name[0] != "_" and getattr(value, "__module__", None) == each.name
        ]
    return found


def breaks(released, present):
    """The released entries that are gone or changed. Additions are no break."""
    found = []
    for key, old in released.items():
        if key not in present:
            found.append(f"{key} is gone")
        elif (
            old != "required"
            and (present[key][: len(old)] if isinstance(old, list) else present[key]) != old
        ):
            found.append(f"{key} was {old!r}, and is {present[key]!r}")
    for key in present.keys() - released.keys():
        owner = key.rpartition(" / ")[0]
        if present[key] == "required" and owner in released:
            found.append(f"{key} is new and required")
    return found


def _history():
    """Of M/M/1, under a load that changes."""
    rng = np.random.default_rng(0)
    gaps = rng.exponential(1 / rng.choice([0.4, 0.6, 0.8, 0.9], 24).repeat(250))
    times = lindley(gaps, rng.exponential(1, len(gaps)))
    return pl.DataFrame({"release": gaps.cumsum(), "finish": gaps.cumsum() + times})


def _run(call):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        try:
            main(call.split())
        except SystemExit as end:
            return end.code, out.getvalue()


def _calls():
    for number, call in enumerate(CALLS):
        status, out = _run(call)
        yield f"ctth {call} #{number}: status", status
        if "--json" in call and out:
            yield from _json_keys(f"ctth {call}: ", json.loads(out))
    with mock.patch("cttH.sequential.stages.Run.rng", side_effect=KeyboardInterrupt):
        yield "ctth run, interrupted: status", _run("run line.toml --no-store")[0]


def _json_keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield path + key, "key"
            yield from _json_keys(f"{path}{key}.", item)
    elif isinstance(value, list) and value:
        yield from _json_keys(path, value[0])


def _result_files():
    for path in sorted(each for each in Path("results").rglob("*") if each.is_file()):
        columns = []
        if path.suffix == ".csv":
            columns = next(csv.reader(path.read_text("utf-8-sig").splitlines()))
        yield path.as_posix(), columns


def _fingerprints():
    """A stored study refuses a simulator whose fingerprint has changed."""
    for name in ("line", "fab", "model", "command", "shifts"):
        yield f"fingerprint of {name}.toml", read_design(Path(f"{name}.toml")).simulate.fingerprint


def _names():
    for module in (cttH, cttH.simulators, cttH.intervals):
        for name in module.__all__:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))
    for name, result in _results().items():
        for member in dir(result):
            if member[0] != "_":
                yield from _described(f"{name}.{member}", getattr(result, member))


def _results():
    curves, factory = cttH.load("results/line"), cttH.Factory.from_toml("factory.toml")
    comparison, study = cttH.compare([curves, curves]), cttH.Study((0.3, 0.6))
    network = cttH.intervals.Network(
        cttH.intervals.Source(1.0, "a"), {"a": cttH.intervals.Station(0.5)}
    )
    surface = cttH.load("results/mix")
    return {
        "curves": curves,
        "design point": curves.design_points[0],
        "stage": curves.history[0],
        "allocation": curves.history[0].runs[0],
        "bands": cttH.load("results/bands"),
        "comparison": comparison,
        "difference": comparison.lead_time(0.5, 0.9)[0],
        "estimates": cttH.estimate_quantiles(np.random.default_rng(0).exponential(1, 2000)),
        "factory": factory,
        "load": factory.loads(10)[0],
        "run": study.ask()[0],
        "queue": cttH.simulators.Queue.named("M/M/1"),
        "distribution": cttH.simulators.exponential(1),
        "interval run": network.simulate(5),
        "responses": read_design(Path("fleet.toml")).transport.simulate(days=2),
        "surface": surface,
        "plan": surface.best_plan(3),
        "check": cttH.check(cttH.simulators.Queue.named("M/M/1"), (0.3, 0.6)),
        "jobs": cttH.Jobs([0], [1]),
        "backtest": cttH.load("results/history").backtest,
    }


def _described(name, value):
    if inspect.isclass(value) and issubclass(value, Exception):
        yield name, "error"
        yield from ((f"{name} is {base.__name__}", True) for base in value.__mro__)
    elif callable(value) and (inspect.isclass(value) or inspect.isroutine(value)):
        yield from _parameters(name, value)
    else:
        yield name, "attribute"
    if inspect.isclass(value) and not issubclass(value, Exception):
        for member in dir(value):
            if member[0] != "_":
                yield from _described(f"{name}.{member}", getattr(value, member))


def _parameters(name, function):
    """The positional parameters in their order, and then every parameter's default."""
    parameters = inspect.signature(function).parameters.values()
    yield name, [each.name for each in parameters if each.kind <= each.VAR_POSITIONAL]
    for each in parameters:
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name} / {each.kind.description}", True
        else:
            default = re.sub(r" at 0x\w+", "", repr(each.default))
            yield f"{name} / {each.name}", "required" if each.default is each.empty else default


def _flags():
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each.name for each in command.params if each.opts[0][0] != "-"]
        yield f"ctth {name}", arguments
        for each in command.params:
            shape = f"{each.default!r}, {each.nargs} value(s), repeats: {each.multiple}"
            for flag in each.opts:
                yield f"ctth {name} / {flag}", "required" if each.required else shape


def _keys():
    yield from _section("design", design_schema.DesignKeys)
    yield from _section("transport design", design_schema.TransportDesignKeys)
    yield from _section("factory", factory_schema.FactoryKeys)


def _section(path, schema):
    yield path, "section"
    for name, field in schema.model_fields.items():
        key = field.alias or name
        default = list(field.default) if isinstance(field.default, tuple) else field.default
        yield f"{path} / {key}", "required" if field.is_required() else repr(default)
        for inner in _sections_in(field.annotation):
            yield from _section(f"{path}.{key}", inner)


def _sections_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [each for part in getattr(annotation, "__args__", ()) for each in _sections_in(part)]


if __name__ == "__main__":
    record = {"surface": surface(), "modules": modules()}
    parts = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in record.items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
