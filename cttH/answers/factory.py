"""What a factory changes in tables of quotes: a row for today's demand, and fewer warnings."""

import re

import numpy as np

from cttH.answers.answers import Answers
from cttH.answers.findings import MANY_PRODUCTS
from cttH.answers.quotes import round_throughputs
from cttH.common.arrays import Floats

_CLOSE = 0.3  # of a step between round start rates


def demand_in_range(curves: Answers) -> float | None:
    demand, (low, high) = curves._findings.origin.demand, curves.throughput_range
    return demand if demand and low <= demand <= high else None


def table_rates(curves: Answers, steps: int = 6) -> Floats:
    """Round start rates, with today's demand in place of any inner one that is close to it."""
    rates, demand = round_throughputs(curves.throughput_range, steps), demand_in_range(curves)
    if demand is None:
        return rates
    apart = np.abs(rates - demand) > _CLOSE * np.ptp(rates) / steps
    return np.union1d(rates[apart], [rates[0], demand, rates[-1]])


def few_warnings(curves: Answers) -> list[str]:
    """Of a factory's many products, those that were not held to the precision share one warning."""
    findings = curves._findings
    if len(findings.origin.mix or ()) <= MANY_PRODUCTS or curves.product is not None:
        return curves.warnings
    held = {each.product for each in findings.series if each.required}
    others = {f"Product {name!r}" for name in findings.origin.mix or () if name not in held}
    subjects = [re.match(r"""Product ('.*?'|".*?")(?=[: ])|""", text) for text in curves.warnings]
    about = [found[0] if found and found[0] in others else None for found in subjects]
    kept = [text for text, name in zip(curves.warnings, about, strict=True) if name is None]
    if count := len(set(about) - {None}):
        kept.append(
            f"{count} of the smaller products have less precise curves than was asked, or none. "
            "A quote for such a product has its own warnings."
        )
    return kept
