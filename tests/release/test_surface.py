"""Programs that were written for a release keep working."""

import json
import re
from importlib import import_module
from pathlib import Path

import pytest
from surface import breaks, surface

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")
}


@pytest.mark.slow
def test_nothing_that_was_released_is_gone_or_changed():
    present = json.loads(json.dumps(surface()))
    assert {name: breaks(each["surface"], present) for name, each in RELEASES.items()} == {
        name: [] for name in RELEASES
    }


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_module_still_imports(release):
    public = set(
        re.findall(r"(?m)^cttH\.(?:\w+\.)?(\w+)$", "\n".join(RELEASES[release]["surface"]))
    )
    for path, names in RELEASES[release]["modules"].items():
        module = import_module(path)
        assert [name for name in public.intersection(names) if not hasattr(module, name)] == []


@pytest.mark.parametrize(
    ("present", "broken"),
    [
        ({"f": ["a", "b", "c"], "f / a": "required", "f / b": "1", "f / c": "2", "g": []}, False),
        ({"f": ["a", "b"], "f / a": "None", "f / b": "1"}, False),
        ({"f": ["a"], "f / a": "required"}, True),
        ({"f": ["b", "a"], "f / a": "required", "f / b": "1"}, True),
        ({"f": ["a", "b"], "f / a": "required", "f / b": "2"}, True),
        ({"f": ["a", "b"], "f / a": "required", "f / b": "1", "f / c": "required"}, True),
    ],
)
def test_only_additions_pass(present, broken):
    assert bool(breaks({"f": ["a", "b"], "f / a": "required", "f / b": "1"}, present)) == broken
