"""The terminal shows less than the files do, but never hides a reason for doubt."""

import sys
from types import SimpleNamespace

import pytest

from cttH.answers.remarks import ON_A_JUMP
from cttH.cli import brevity
from cttH.cli.sentences import rounded_row, with_margin
from cttH.report import progress

A, B = "Product 'a': Jobs are lost.", "Product 'b': The tail is heavy."


def curves_with(*warnings, converged=True):
    findings = SimpleNamespace(origin=SimpleNamespace(mix=None))
    return SimpleNamespace(
        converged=converged, warnings=list(warnings), _groups=("a", "b"), _findings=findings
    )


def test_the_warnings_of_products_are_summed_up_by_name():
    jump = f"All jobs together: {ON_A_JUMP}."
    notes, (warning,) = brevity.notes_and_warnings(curves_with(jump, A, B))
    assert notes == [jump] and warning.startswith(A) and "more warnings for b:" in warning
    _, (first, last) = brevity.notes_and_warnings(curves_with("One.", "Two.", A, B))
    assert first == "One." and last.startswith("Two. There are more warnings for a, b:")


def test_curves_that_are_not_converged_keep_every_warning():
    assert brevity.notes_and_warnings(curves_with(A, B, converged=False)) == ([], [A, B])


def test_ten_minutes_of_progress_take_six_lines_in_a_pipe(capsys, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: second)
    monkeypatch.setattr(brevity, "time", clock)
    with brevity.few_progress_lines():
        print("The model speaks.", file=sys.stderr)
        show = progress._printer(0.05, 0.5, "{}\n")
        for second in range(700):
            show(progress.Status([], second, 1, second, None, False))
    model, *lines = capsys.readouterr().err.splitlines()
    assert model == "The model speaks." and len(lines) == 6 and "699 jobs" in lines[-1]


@pytest.mark.parametrize(
    ("value", "margin", "text"), [(1.39142, 0.0043, "1.391 ± 0.005"), (106.3, 2.8, "106 ± 3")]
)
def test_a_margin_ends_at_the_last_digit_of_its_value(value, margin, text):
    assert with_margin(value, value - margin, value + margin) == text


def test_a_cautious_quote_is_never_rounded_down():
    assert rounded_row({"lead_time": 95.2, "low": 89.0, "high": 95.2}, 0.0, True).value == "96"
