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
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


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
            for line in re.findall(r"(?m)^ctth (.*)", remark.removeprefix("after: ") + "\n" + code):
                ctth(*shlex.split(line), status=3 if remark == "exits 3" else 0)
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
