"""Giving a simulator its product mix."""

import inspect
from collections.abc import Callable
from typing import Any

from cttH.common.errors import InputError

_SIGNATURE = "simulate(throughput, n_jobs, rng, mix), where mix maps each product to its share"


def at_mix(simulate: Any, mix: dict[str, float]) -> Callable[..., Any]:
    """A simulator of (throughput, n_jobs, rng) that makes that mix."""
    if hasattr(simulate, "_at_mix"):
        return simulate._at_mix(mix)
    return lambda *run: call_with_mix(simulate, run, mix)


def call_with_mix(function: Any, run: tuple[Any, ...], mix: dict[str, float], **others: Any) -> Any:
    """The mix goes by its name, or else in the fourth place."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return function(*run, mix, **others)
    named = "mix" in signature.parameters
    arguments, keywords = (run, others | {"mix": mix}) if named else ((*run, mix), others)
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(f"A surface needs a model {_SIGNATURE}: {error}.") from None
    return function(*arguments, **keywords)
