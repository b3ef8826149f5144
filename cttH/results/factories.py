"""How the scenarios of a factory differ in what they simulate, and in what a lot is."""

import math
from collections.abc import Mapping

from cttH.answers.findings import Origin


def lots_for_the_same_demand(
    baseline: Mapping[str, float] | None, other: Mapping[str, float] | None
) -> float:
    """The lots of another factory that hold the pieces of one lot of the baseline.

    Each maps a product to its pieces for each lot. With another mix of pieces, no start rate gives
    the same demand, and lots count as they are.
    """
    if not baseline or not other or baseline.keys() != other.keys():
        return 1.0
    first, *rest = (baseline[name] / other[name] for name in baseline)
    if math.isclose(first, 1) or not all(math.isclose(first, each) for each in rest):
        return 1.0
    return first


def same_demand_note(lots: Mapping[str, float], baseline: str) -> list[str]:
    if not lots:
        return []
    factors = "; ".join(f"{each:.4g} in {name}" for name, each in lots.items())
    return [
        f"The lot sizes differ, so start rates count lots of the sizes in {baseline}: one rate is "
        "the same demand in pieces for every scenario. A scenario's own curves count its own lots. "
        f"For each lot of {baseline}, those are: {factors}."
    ]


def origin_of_all(origins: Mapping[str, Origin]) -> Origin:
    """The reading of the first, and then whatever another scenario simulates differently."""
    first = next(iter(origins.values()), Origin())
    if not first.simulated:
        return Origin()
    names: dict[str, list[str]] = {}
    for name, origin in origins.items():
        for text in origin.simulated:
            names.setdefault(text, []).append(name)
    simulated = [
        text if len(each) == len(origins) else _only_in(text, each, list(origins))
        for text, each in names.items()
    ]
    read = [text for text in first.reading if text not in first.simulated]
    return Origin(reading=(*read, *simulated), simulated=tuple(simulated))


def _only_in(text: str, names: list[str], every: list[str]) -> str:
    others = [name for name in every if name not in names]
    if len(others) < len(names):
        return f"Except in {'; '.join(others)}: {text}"
    return f"In {'; '.join(names)}: {text}"
