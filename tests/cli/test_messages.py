import ast
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import typer
from models import logged

import cttH
from cttH.cli import app
from cttH.cli.messages import Door
from cttH.common.doors import worded

GROUP = typer.main.get_command(app)
SOURCE = Path(cttH.__file__).parent
FLAGS = {
    flag
    for command in [GROUP, *GROUP.commands.values()]
    for option in command.params
    for flag in (*option.opts, *option.secondary_opts)
}
PYTHON = re.compile(r"\b[a-z_]+=|in Python|cttH\.[a-z]|\b(with|use) estimate\b|\b[Uu]se \w+ '")
NOT_PYTHON = re.compile(r"--(column|where|lost-when) '?\w+=|ROLE=NAME, as in \w+=|cttH\.Jobs\(.*\)")
EXEMPT = (
    "(lost=True)",  # This is about what a model's own code returns.
    "(service=",  # This and the next are reprs.
    ", calendar=",
    "simulate must be a function",  # A design always gives one.
)


def at(command, message, *arguments):
    return Door.of(GROUP, command, arguments)(message)


def filled_in(node):
    if isinstance(node, ast.Constant):
        return node.value
    if isinstance(node, ast.JoinedStr):
        return "".join(map(filled_in, node.values))
    return {ord("r"): "['X']" if isinstance(node.value, ast.List) else "'X'"}.get(
        node.conversion, "max_jobs" if ast.unparse(node.value) == "name" else "X"
    )


def messages():
    """Every string of several words, but for docstrings, with stand-ins for its values."""
    for path in sorted(SOURCE.rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        skipped = {each.value for each in nodes if isinstance(each, ast.Expr)}
        skipped |= {
            part for each in nodes if isinstance(each, ast.JoinedStr) for part in each.values
        }
        for node in nodes:
            if isinstance(node, ast.Constant | ast.JoinedStr) and node not in skipped:
                text = filled_in(node)
                if isinstance(text, str) and " " in text and not re.search(r"<\w|\(\?", text):
                    yield f"{path.relative_to(SOURCE)}:{node.lineno}", text


MESSAGES = list(messages())


@pytest.mark.parametrize("command", ["run", "check", "fit", "quote"])
def test_no_message_shows_python_at_the_command_line(command):
    door = Door.of(GROUP, command)
    # Only the commands that read curves have options such as --extrapolate.
    theirs = {name for options in door.options.values() for name in options}
    theirs -= {name for each in (command, "run", "fit") for name in door.options[each]}
    wrong = {}
    for place, text in MESSAGES:
        if any(each in text for each in EXEMPT) or set(re.findall(r"(\w+)=", text)) & theirs:
            continue
        shown = door(f"It is so. {text}")
        if PYTHON.search(NOT_PYTHON.sub("", shown)):
            wrong[place] = shown
    assert len(MESSAGES) > 500 and not wrong


def test_no_message_names_a_flag_that_no_command_has():
    named = {
        flag: place
        for place, text in MESSAGES
        for flag in re.findall(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*\b", text)
    }
    assert not {flag: place for flag, place in named.items() if flag not in FLAGS}


LOST = "They count as late. For planned scrap, set lost='ignore'."
BUDGET = "It stopped early. Ask for less precision, or set max_jobs."


@pytest.mark.parametrize(
    ("command", "message", "ending"),
    [
        ("fit", LOST, "set --lost ignore."),
        ("check", LOST, 'set lost = "ignore" in the design file.'),
        ("quote", LOST, "set --lost ignore in ctth run or ctth fit."),
        ("run", BUDGET, "or set --max-jobs."),
        ("quote", BUDGET, "or set --max-jobs in ctth run."),
        ("fit", BUDGET, "Ask for less precision."),
        ("fit", "It stopped at 0.5. Raise max_jobs.", "It stopped at 0.5."),
        ("run", "To gather more, set products=['A b'].", 'products = ["A b"] in the design file.'),
        ("run", "If it has none, say so with period=0.", "with --period 0."),
        ("fit", "For steady runs, pass history=False.", "pass --no-history."),
        ("quote", "Or pass extrapolate=True (--extrapolate).", "Or pass --extrapolate."),
        ("quote", "Use method 'auto' or 'direct'.", "Use --method auto or --method direct."),
        ("quote", "Study the mix with estimate.", "with ctth run."),
        ("run", "If it has none, use cttH.fit.", "use ctth fit."),
        ("run", "Give workers or executor, not both.", "--workers or --scheduler, not both."),
        ("quantiles", "Change group_size or batches.", "--group-size or --batches."),
        ("fit", "Choose one with --sheet (sheet= in Python).", "Choose one with --sheet."),
        ("run", "Choose one with --sheet (sheet= in Python).", "the design's command.sheet."),
        ("run", "So pass --column 'lot=Lot no'.", 'command.columns.lot = "Lot no".'),
        ("check", "If each row is a job, pass --rows jobs.", 'command.rows = "jobs".'),
    ],
)
def test_advice_fits_the_command(command, message, ending):
    assert at(command, message).endswith(ending)


@pytest.mark.parametrize("command", ["run", "fit", "quote"])
@pytest.mark.parametrize(
    "message",
    [
        "The column 'set max_jobs' and the column \"Ann's, set lost='ignore' too\" are empty.",
        "Product 'use cttH.fit. ' is rare.",
        "max_jobs: period=0/warm_up.csv is empty, as is the one with max_jobs.csv in it.",
        "The runs with max_jobs 5.csv has no rows.",
        "The command failed:\n  model --rows 3 with --sheet A\nRaise max_jobs.",
        "Mark them, or return cttH.Jobs(release, finish, lost=lost).",
        "Give loads or capacity, not both.",
        "Give either throughput = [low, high] or utilization = [low, high].",
    ],
)
def test_the_users_own_words_are_left_alone(command, message):
    assert at(command, message, "logs/The runs with max_jobs 5.csv") == message


def test_a_bad_value_is_named_as_it_was_given(ctth, write):
    design = 'throughput = [0.3, 0.6]\n{}[queue]\nname = "M/M/1"\n'
    flagged = ctth("run", write(design.format(""), "d.toml"), "--max-jobs", 3, status=2)
    assert "--max-jobs must be" in flagged.err
    keyed = ctth("run", write(design.format("max_jobs = 3\n"), "d.toml"), status=2)
    assert "d.toml: max_jobs must be" in keyed.err
    assert "error: --warm-up must be" in ctth("fit", "log.csv", "--warm-up=-1", status=2).err
    assert worded(LOST) == LOST


def test_an_error_in_a_log_names_only_flags(ctth, write):
    said = ctth("fit", write("a,b\nx,y\n"), status=2).err
    assert "--column" in said and "Python" not in said


def test_a_models_own_error_is_quoted_as_it_is(ctth, write):
    write("def f(throughput, n_jobs, rng):\n    raise ValueError('First set seed=3.')\n", "m.py")
    design = write('throughput = [0.3, 0.6]\n[model]\nfunction = "m.py:f"\n', "d.toml")
    assert "First set seed=3." in ctth("run", design, "--workers", 1, status=2).err


@pytest.mark.slow
def test_saved_warnings_fit_each_door_that_shows_them(ctth, tmp_path):
    log = logged((0.3, 0.45, 0.6), jobs=4000)
    lost = np.random.default_rng(1).random(len(log)) < 0.02
    product = ["rare" if place % 1000 == 999 else "A" for place in range(len(log))]
    log.with_columns(lost=lost, product=pl.Series(product)).write_csv(tmp_path / "log.csv")
    fitted = ctth("fit", "log.csv", "--json")
    for said in (fitted.err, " ".join(fitted.json["warnings"])):
        assert "set --lost ignore." in said and "are needed. Gather more." in said
        assert not PYTHON.search(said)
    assert "--lost ignore in ctth run or ctth fit" in ctth("quote", "results/log").err
    assert "pass --extrapolate." in ctth("quote", "results/log", "-t", 0.62, status=2).err
    assert "set lost='ignore'." in " ".join(cttH.load("results/log").warnings)
    page = (tmp_path / "results/log/report.html").read_text(encoding="utf-8")
    assert "set --lost ignore." in page and "lost=&#39;" not in page
