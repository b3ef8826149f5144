"""One run of a factory: the Python side of the compiled engine."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cttH.simulators.factory import engine
from cttH.simulators.factory.describing import pooled
from cttH.simulators.factory.layout import FINISHED, NONE, Fab
from cttH.simulators.factory.loads import Demand, moves_per_lot
from cttH.simulators.factory.model import Plant
from cttH.simulators.factory.noise_tables import prepare_noise
from cttH.simulators.factory.shifts import build_shifts
from cttH.summaries.draws import Followed
from cttH.summaries.jobs import Jobs, SimulatedJobs

_EVENTS_IN_A_SLOT = 1.0

Chunk = Followed | Jobs
"""Jobs with calendars or scrap, and otherwise their times. Both hold draws, in release order."""


class FactoryRun:
    """Memory follows the lots from the oldest unfinished one onwards, not the length of the run."""

    def __init__(
        self,
        plant: Plant,
        tables: Fab,
        demands: Sequence[Demand],
        throughput: float,
        rng: np.random.Generator,
    ) -> None:
        self.fab = fab = Fab(*(each.copy() for each in tables))
        self.state = fab.state[0]
        names, pools = [product.name for product, _ in plant.mix], pooled(plant)
        places: dict[str, int] = {}
        self._codes = np.array([places.setdefault(pools.get(n, n), len(places)) for n in names])
        self._names = list(places)  # as results have them
        self._phase = engine.BEGIN
        self._handed_out = 0
        self._shifts = build_shifts(plant)
        self._pending = np.empty(0, FINISHED)  # by serial number, from the oldest unfinished lot on
        self._as_jobs = self._shifts is not None or bool(fab.steps["scrap"].any())

        for keyed in (fab.products, fab.outages):
            keyed["key"] ^= rng.integers(2**64, dtype=np.uint64)
        fab.products["interval"] /= throughput
        # Gaps shrink by the working share, which keeps the start rate on the clock.
        calendars = [plant.calendars.releases.get(name) for name in names]
        fab.products["interval"] *= [each.share if each else 1.0 for each in calendars]
        prepare_noise(fab, plant, demands, throughput)
        phases = [rng.exponential() if each.poisson else each.phase for each, _ in plant.mix]
        fab.events["time"][2 * len(fab.tools) :] = fab.products["interval"] * phases
        self.state["first_lot_event"] = len(fab.events)
        outages = sum(
            group.count / outage.cycle
            for group in plant.groups.values()
            for outage in group.outages
            if outage.kind != "pieces"
        )
        events = throughput * (2 * moves_per_lot(plant) + 1) + 2 * outages
        self.state["slots_per_time"] = events / _EVENTS_IN_A_SLOT
        slots = np.full(1 << (4 * len(fab.events) + 256).bit_length(), NONE, np.int32)
        self.fab = fab._replace(slots=slots)

    def until_released(self, lots: int, measured: int) -> Iterator[Chunk]:
        """Yields those of the first `measured` lots that have finished."""
        while self.state["released"] < lots:
            yield self._advance(lots, measured)

    def until_finished(self, measured: int, most_lots: int) -> Iterator[Chunk]:
        """Releases go on, since later lots delay the measured ones, but not past `most_lots`."""
        stride = max(int(self.state["released"] - self._handed_out) // 4, 16)
        while self._handed_out < measured:
            if self.state["released"] >= most_lots and not self.state["closing"]:
                self._phase = engine.CLOSE
            yield self._advance(self.state["released"] + stride, measured)

    def _advance(self, pause_at: float, measured: int) -> Chunk:
        if self.state["free_lots"] < self.state["room"]:
            self._make_room()
        self.state["pause_at"] = pause_at
        engine.advance(self.fab, self._shifts, self._phase)
        self._phase = engine.CONTINUE
        return self._collect(measured)

    def _make_room(self) -> None:
        fab, held = self.fab, len(self.fab.lots)
        added = max(held // 2, 256) + int(self.state["room"])

        def longer(rows: Any) -> Any:
            return np.concatenate(
                [rows, np.zeros((added, *rows.shape[1:]), rows.dtype)], dtype=rows.dtype
            )

        lots = longer(fab.lots)
        lots["next"][held:] = [*range(held + 1, held + added), self.state["free_lot"]]
        self.state["free_lot"] = held
        self.state["free_lots"] += added
        self.fab = fab._replace(
            lots=lots, dedications=longer(fab.dedications), events=longer(fab.events)
        )
        if self._shifts is not None:
            self._shifts = self._shifts._replace(tasks=longer(self._shifts.tasks))

    def _collect(self, measured: int) -> Chunk:
        new = self.fab.finished[: self.state["finished"]]
        new = new[new["serial"] < measured]
        self.state["finished"] = 0
        unseen = np.zeros(
            int(min(self.state["released"], measured)) - self._handed_out - len(self._pending),
            FINISHED,
        )
        unseen["finish"] = np.nan
        lots = np.concatenate([self._pending, unseen], dtype=FINISHED)
        lots[new["serial"].astype(np.int64) - self._handed_out] = new
        ready = int(np.argmax(np.isnan(np.append(lots["finish"], np.nan))))
        lots, self._pending = lots[:ready], lots[ready:]
        self._handed_out += ready
        releases, finishes, products = lots["release"], lots["finish"], self._codes[lots["product"]]
        draws = {"net work": (lots["surplus"].copy(), lots["backlog"].copy())}
        if len(self.fab.outages):
            draws["long stops"] = lots["squares"].copy(), draws["net work"][1]
        if self._as_jobs:
            lost = lots["lost"] if lots["lost"].any() else None
            names = np.array(self._names)[products]
            return SimulatedJobs(releases, finishes, names, lost, own_draws=draws)
        times = finishes - releases
        return Followed(measured, times, draws, products.astype(np.int64), tuple(self._names))
