"""The manual's examples and the notebooks run, and the reference leaves nothing out."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest
import typer
from pydantic import BaseModel

import cttH
from cttH.cli import app
from cttH.designs import design_schema
from cttH.simulators.factory import factory_schema

CHECKOUT = Path(__file__).resolve().parents[1]
README = CHECKOUT / "README.md"
PAGES = [README, *sorted((CHECKOUT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
NUMBER = re.compile(r"\d+(?:\.\d+)?")


def commands_in(code, page):
    """Each command, with the lines of its output that are shown below it."""
    # The README's first study is run through go.py, which stands for the ctth command.
    start = r"(?:ctth |python go\.py (?=run ))" if page == README else "ctth "
    typed = re.findall(rf"(?m)^{start}(.*)|^\$ ctth (.*)\n((?:[^$].*\n)*)", code)
    return [
        (shlex.split(bare or prompted, comments=page == README), shown.splitlines())
        for bare, prompted, shown in typed
    ]


def assert_printed(shown, printed):
    """The words are the same. The figures may differ a little from machine to machine."""
    words = NUMBER.split(" ".join(shown.split()))
    pattern = "(?m)^" + f"({NUMBER.pattern})".join(map(re.escape, words)) + "$"
    figures = pytest.approx(list(map(float, NUMBER.findall(shown))), rel=0.05, abs=0.1)
    lines = re.finditer(pattern.replace(r"\ ", " +"), printed)
    assert any(list(map(float, each.groups())) == figures for each in lines), (shown, printed)


def assert_brief(printed):
    lines = printed.splitlines()
    assert len(lines) <= 40, printed
    assert sum(line.startswith("warning:") for line in lines) <= 1, printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
@pytest.mark.slow
def test_examples_run_and_links_lead_somewhere(page, ctth, tmp_path):
    shutil.copytree(CHECKOUT / "designs", tmp_path / "designs")
    text, names = page.read_text(encoding="utf-8"), {}
    for remark, language, code in BLOCK.findall(text):
        if language == "python":
            exec(code, names)
        elif language == "toml" and "routes" in tomllib.loads(code):
            (tmp_path / "factory.toml").write_text(code)
            assert cttH.Factory.from_toml("factory.toml").capacity > 0
        elif remark != "not run":
            for command, shown in commands_in(remark.removeprefix("after: ") + "\n" + code, page):
                ran = ctth(*command, status=3 if remark == "exits 3" else 0)
                for line in shown:
                    assert_printed(line, ran.out + ran.err)
                if page == README:
                    assert_brief(ran.out + ran.err)
    plt.close("all")
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()


@pytest.mark.parametrize(
    "path", sorted((CHECKOUT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
@pytest.mark.slow
def test_notebooks_run(path):
    notebook = nbformat.read(path, 4)
    nbclient.execute(notebook, cwd=path.parent, timeout=300)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")


def keys_of(schema):
    sections = [
        each
        for each in vars(schema).values()
        if isinstance(each, type) and issubclass(each, BaseModel)
    ]
    return [field.alias or name for each in sections for name, field in each.model_fields.items()]


def test_the_reference_is_complete(mm1, two_machines):
    commands = typer.main.get_command(app).commands.values()
    names = {
        "commands": [
            param.opts[0] for each in commands for param in each.params if param.opts[0][0] == "-"
        ],
        "designs": keys_of(design_schema),
        "factory-format": keys_of(factory_schema),
        "api": [
            *cttH.__all__,
            *cttH.simulators.__all__,
            *cttH.intervals.__all__,
            *(name for name in [*dir(mm1), *dir(two_machines)] if name[0] != "_"),
        ],
    }
    for page, wanted in names.items():
        words = re.findall(
            r"[-\w]+", (CHECKOUT / "docs" / "reference" / f"{page}.md").read_text("utf-8")
        )
        assert set(wanted) <= set(words), page
