"""`ctth run` for a design with a [what_if] section."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cttH.cli.output import print_json, print_table, print_text, say, warn
from cttH.common.errors import Error
from cttH.common.wording import figure, percent, subject, with_unit
from cttH.designs.design import Design
from cttH.designs.what_ifs import WhatIfs
from cttH.files.writing import safe_name, write_csv
from cttH.report.style import save_plot
from cttH.results.comparison import compare
from cttH.results.curves import Curves
from cttH.studies.estimating import estimate

_NEAR_CAPACITY = 0.9


def study_scenarios(design: Design, asked: WhatIfs, settings: dict[str, Any]) -> dict[str, Curves]:
    """They share the baseline's seed, and so their random numbers."""
    ranges = {name: _range(design, each) for name, each in asked.scenarios.items()}
    # From one lowest rate, so that all can be compared there.
    lowest, store, found = min(each[0] for each in ranges.values()), settings["store"], {}
    files = _file_names(ranges)
    for number, (name, simulate) in enumerate(asked.scenarios.items()):
        say(f"Scenario {number + 1} of {len(ranges)}: {name}")
        own = {
            "throughput": (lowest, ranges[name][1]),
            "store": store and store / f"{files[name]}.sqlite",
        }
        try:
            curves = estimate(simulate, **settings | own)
            if asked.product is not None:
                curves[asked.product]  # A wrong name must fail before the next study.
        except Error as error:
            raise type(error)(f"In the scenario {name}: {error}") from error.__cause__
        found[name] = Curves(design.signed(curves._findings, f": {name}"))
        # A capacity in the design holds for the baseline only.
        settings = settings | {"seed": curves.seed, "capacity": None}
    return found


def _range(design: Design, simulate: Any) -> tuple[float, float]:
    """A scenario with less capacity than the baseline ends no nearer to its own."""
    low, high = design.range_of(simulate)
    own, usual = (getattr(each, "capacity", None) for each in (simulate, design.simulate))
    if own and usual:
        nearest = max(design.settings["throughput"][1] / usual, _NEAR_CAPACITY)
        high = high if high <= nearest * own else float(f"{nearest * own:.4g}")
    return low, high


def finish_scenarios(
    scenarios: dict[str, Curves], asked: WhatIfs, title: str, folder: Path, as_json: bool
) -> None:
    product, lead_time, q = asked.product, asked.lead_time, asked.quantile
    comparison = compare(
        {name: each if product is None else each[product] for name, each in scenarios.items()}
    )
    ranking, folders = (
        comparison.ranking(lead_time, q),
        {name: folder / each for name, each in _file_names(scenarios).items()},
    )
    for name, curves in scenarios.items():
        curves.save(folders[name] / "curves.json")
    rows = [
        {"rank": rank, "lead_time": lead_time, "quantile": q, **asdict(each)}
        | {"converged": scenarios[each.scenario].converged, "curves": folders[each.scenario].name}
        for rank, each in enumerate(ranking, start=1)
    ]
    write_csv(folder / "ranking.csv", rows)
    save_plot(lambda ax: comparison.plot(ax, q, lead_time), folder / "comparison.png")
    comparison.report(folder / "report.html", lead_time=lead_time, q=q, title=title)

    base = comparison.scenarios[comparison.baseline]
    if as_json:
        converged = all(each.converged for each in scenarios.values())
        print_json(
            {
                "ranking": rows,
                "converged": converged,
                "output": str(folder),
                "warnings": comparison.warnings,
            }
        )
    else:
        promised = f"{percent(q)} within {figure(lead_time, 3)} {base.time_unit}".strip()
        header = [
            "Scenario",
            with_unit("Start rate", base.throughput_unit),
            "Change",
            "95% interval",
        ]
        cells = [[each.scenario, *each._cells()[1:]] for each in ranking]
        print_table(
            f"{subject(product)}: the highest start rate that keeps {promised}", header, cells
        )
        for note in dict.fromkeys(each.note for each in ranking if each.note):
            print_text(note)
    warn(comparison.warnings)
    say(f"Results are in {folder}. Open report.html there.")


def _file_names(scenarios: Iterable[str]) -> dict[str, str]:
    """They hold no number of a scenario, so that a longer list finds the stored runs again."""
    names: dict[str, str] = {}
    for scenario in scenarios:
        name = safe_name(scenario.replace("+", "plus ").replace(" -", " minus ")).lower()
        while name in ("studies", *names.values()):
            name += "_"
        names[scenario] = name
    return names
