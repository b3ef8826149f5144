"""The three ways to put events with interval times in order (§4.2)."""

from typing import Any

import numpy as np

from cttH.common.errors import InputError, suggestion

ORDERS = ("lower", "upper", "sampled")


def checked_order(order: str) -> str:
    if order not in ORDERS:
        raise InputError(f"There is no event order {order!r}. {suggestion(order, ORDERS)}")
    return order


def position(order: str, rng: np.random.Generator, size: int | None = None) -> Any:
    """How far through its interval an event counts as happening."""
    return rng.random(size) if order == "sampled" else float(order == "upper")
