"""`ctth run` for a design with a [what_if] section."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from math import inf
from pathlib import Path
from typing import Any, cast

from cttH.cli.output import (
    print_answer,
    print_json,
    print_readings,
    print_table,
    print_text,
    say,
    warn,
)
from cttH.cli.pictures import Pictures
from cttH.cli.sentences import amount, interval
from cttH.common import checks
from cttH.common.errors import Error
from cttH.common.wording import figure, percent, subject, with_unit
from cttH.designs.design import Design
from cttH.designs.what_ifs import BASELINE, WhatIfs
from cttH.files.writing import safe_name, write_csv
from cttH.metamodel.goal import checked_range
from cttH.report.rounding import rounded_change
from cttH.results.comparison import Comparison, Difference, Scenario
from cttH.results.curves import Curves
from cttH.studies.factories import todays_demand
from cttH.studies.scenarios import BUSIEST, ScenarioStudies, range_within


def study_scenarios(
    design: Design, asked: WhatIfs, settings: dict[str, Any]
) -> Iterator[tuple[str, Scenario]]:
    """Each as soon as it is known, and first those that their capacity rules out."""
    # Rates count the baseline's lots here, and a scenario's own only within its study.
    lots = {name: design.lots_of(each) for name, each in asked.scenarios.items()}
    ranges = {name: design.range_of(each) for name, each in asked.scenarios.items()}
    # From one lowest rate, so that all can be compared there.
    lowest = min(checked_range(each, None)[0] for each in ranges.values())
    capacities = {name: getattr(each, "capacity", None) for name, each in asked.scenarios.items()}
    capacities = {name: each and each / lots[name] for name, each in capacities.items()}
    # A capacity in the design holds for the baseline only.
    if settings["capacity"] is not None:
        capacities[BASELINE] = checks.positive("capacity", settings["capacity"])
    # What the design asks of the baseline is not too much to ask of another scenario.
    usual = ranges[BASELINE][1] / (capacities[BASELINE] or inf)
    busiest = max(BUSIEST, usual) if usual < 1 else BUSIEST

    to_study = {}
    for name, capacity in capacities.items():
        high = ranges[name][1]
        # Ranges are rounded to four digits, which must not push one over the limit.
        if not capacity or high / capacity <= min(1.001 * busiest, (1 + busiest) / 2):
            to_study[name] = (lowest, high), Scenario(None)
            continue
        lower, overloaded = range_within(lowest, high, capacity), high >= capacity
        note = (
            f"{name} is {'overloaded' if overloaded else 'nearly overloaded'} at start rate "
            f"{lowest if lowest >= capacity else high:g}: its capacity is {capacity:.4g}."
        )
        if lower is None:
            yield name, Scenario(None, note, overloaded=True)
        else:
            to_study[name] = lower, Scenario(None, note, overloaded)

    studies, files = ScenarioStudies(settings, len(to_study)), _file_names(asked.scenarios)
    for number, (name, (throughput, known)) in enumerate(to_study.items(), start=1):
        say(f"Scenario {number} of {len(to_study)}: {name}")
        capacity = capacities[name]
        own = {
            "throughput": [rate * lots[name] for rate in throughput],
            "capacity": capacity and capacity * lots[name],
            "store": settings["store"] and settings["store"] / f"{files[name]}.sqlite",
        }
        if name != BASELINE and not capacities[name]:
            own["exponent"] = None  # It is of use only with a capacity.
        try:
            found = studies.study(name, asked.scenarios[name], own, lots[name])
            if found.curves is not None and asked.product is not None:
                found.curves[asked.product]  # A wrong name must fail before the next study.
        except Error as error:
            raise type(error)(f"In the scenario {name}: {error}") from error.__cause__
        if found.curves is not None:
            signed = design.signed(found.curves._findings, f": {name}")
            found = replace(found, curves=Curves(signed))
        note = f"{known.note} {found.note}".strip()
        yield name, replace(found, note=note, overloaded=known.overloaded or found.overloaded)


def finish_scenarios(
    finished: dict[str, Scenario],
    design: Design,
    asked: WhatIfs,
    folder: Path,
    pictures: Pictures,
    as_json: bool,
    details: bool = False,
) -> None:
    """A scenario that is not among the finished ones was interrupted, or never begun."""
    product, lead_time, q = asked.product, asked.lead_time, asked.quantile
    scenarios, files, compared = {}, _file_names(asked.scenarios), {}
    for name in asked.scenarios:
        unfinished = f"{name} was not studied, since the run was interrupted."
        each = finished.get(name, Scenario(None, unfinished, decided=False))
        each = replace(each, lots=design.lots_of(asked.scenarios[name]))
        scenarios[name] = compared[name] = each
        if each.curves is not None:
            each.curves.save(folder / files[name] / "curves.json")
            if product is not None:
                compared[name] = replace(each, curves=each.curves[product])
    demand = todays_demand(design.simulate)
    comparison = Comparison(compared, 0.95, demand)
    ranking, top = comparison.ranking(lead_time, q), design.settings["throughput"][1]
    at_top = {each.scenario: each for each in comparison._where_studied(top, q)}
    today = {each.scenario: each for each in comparison._where_studied(demand, q)} if demand else {}
    rows = [
        {"rank": rank, "lead_time": lead_time, "quantile": q, **asdict(each)}
        | {
            "converged": scenarios[each.scenario].converged,
            "curves": files[each.scenario] if each.scenario in comparison.scenarios else None,
            "overloaded": scenarios[each.scenario].overloaded,
            "top_throughput": top,
            "lead_time_at_top": at_top[each.scenario].value,
        }
        | ({"demand": demand, "lead_time_at_demand": today[each.scenario].value} if today else {})
        | ({"lots_per_baseline_lot": scenarios[each.scenario].lots} if comparison._lots else {})
        for rank, each in enumerate(ranking, start=1)
    ]
    write_csv(folder / "ranking.csv", rows)
    pictures.add_plot("comparison.png", lambda ax: comparison.plot(ax, q, lead_time))
    pictures.add_report(
        lambda path: comparison.report(path, lead_time=lead_time, q=q, title=design.title)
    )

    if as_json:
        converged = all(each.converged for each in scenarios.values())
        print_json(
            {
                "ranking": rows,
                "converged": converged,
                "output": str(folder),
                "warnings": comparison.warnings,
            }
            | ({"reading": comparison.reading} if comparison.reading else {})
        )
    else:
        columns = {f"Lead time today, at {demand:g}": today} if demand else {}
        _print_ranking(comparison, ranking, asked, columns | {f"Lead time at {top:g}": at_top})
        print_readings(comparison._origin, details)
    warn(comparison.warnings)


def _print_ranking(
    comparison: Comparison,
    ranking: list[Difference],
    asked: WhatIfs,
    lead_times: dict[str, dict[str, Difference]],
) -> None:
    studied = next(iter(comparison.scenarios.values()), None)
    time_unit, rate_unit = (getattr(studied, each, "") for each in ("time_unit", "throughput_unit"))
    promised = f"{percent(asked.quantile)} within {figure(asked.lead_time, 3)} {time_unit}".strip()
    header = [
        "Scenario",
        with_unit("Start rate", rate_unit),
        "Change",
        "95% interval",
        *(with_unit(name, time_unit) for name in lead_times),
    ]
    names = {
        name: f"{name} (NOT converged)"
        for name, curves in comparison.scenarios.items()
        if not curves.converged
    }
    cells = [
        [
            names.get(each.scenario, each.scenario),
            *comparison._ranking_cells(each),
            *(column[each.scenario]._cells()[1] for column in lead_times.values()),
        ]
        for each in ranking
    ]
    title = f"{subject(asked.product)}: the highest start rate that keeps {promised}"
    doubt = " Some curves are NOT converged, so this may change." * bool(names)
    print_answer(_best_scenario(comparison, ranking, promised, rate_unit) + doubt)
    print_table(title, header, cells)
    notes = [*comparison._same_demand, *(each.note for each in ranking if each.note)]
    for note in dict.fromkeys(notes):
        print_text(note)


def _best_scenario(
    comparison: Comparison, ranking: list[Difference], promised: str, unit: str
) -> str:
    best, baseline = ranking[0], comparison.baseline
    if best.value is None:
        return f"No scenario was found to keep {promised} at any start rate that was studied."
    tied = [each.scenario for each in ranking if each.value == best.value]
    rate = amount(comparison._ranking_cells(best)[0], unit)
    if len(tied) > 1:
        return f"These scenarios all keep {promised} at {rate}: {', '.join(tied)}."
    text = f"{best.scenario} ranks first: it keeps {promised} at {rate}."
    if best.low is None:
        return text
    change = rounded_change(cast(Any, best))
    text += f" The change from {baseline} is {change.value} (95% interval {interval(change)})"
    return text + ("." if best.low > 0 else ", which may be chance.")


def _file_names(scenarios: Iterable[str]) -> dict[str, str]:
    """They hold no number of a scenario, so that a longer list finds the stored runs again."""
    names: dict[str, str] = {}
    for scenario in scenarios:
        name = safe_name(scenario.replace("+", "plus ").replace(" -", " minus ")).lower()
        while name in ("studies", *names.values()):
            name += "_"
        names[scenario] = name
    return names
