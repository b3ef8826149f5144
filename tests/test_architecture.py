"""What the import contracts cannot see."""

import graphlib
import inspect
import re

import grimp
import pytest

import cttH
from cttH.designs.design import NOT_FOR_SURFACES
from cttH.studies.settings import KEYS


def test_no_modules_form_a_circle():
    graph = grimp.build_graph("cttH", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_the_architecture_page_lists_every_folder(checkout):
    listed = re.findall(
        r"(?m)^\| `(\w+)` \|", (checkout / "docs/architecture.md").read_text("utf-8")
    )
    assert set(listed) == {path.parent.name for path in checkout.glob("cttH/*/__init__.py")}


@pytest.mark.parametrize("door", [cttH.estimate, cttH.Study])
def test_every_setting_is_an_argument_with_the_same_default(door):
    parameters = inspect.signature(door).parameters
    for name in KEYS.keys() - {"throughput"}:
        assert parameters[name].default == KEYS[name][1]


def test_a_surface_takes_the_other_arguments_of_estimate():
    ours, theirs = (
        inspect.signature(each).parameters for each in (cttH.estimate_surface, cttH.estimate)
    )
    for name in theirs.keys() - set(NOT_FOR_SURFACES):
        assert ours[name].default == theirs[name].default
