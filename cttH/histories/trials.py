"""Trying a reading on each stretch of the history, with what it learned before that stretch."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cttH.answers.backtest import PROMISES
from cttH.answers.lead_times import in_whole_steps
from cttH.common.arrays import Floats
from cttH.histories.changes import block_count
from cttH.histories.forward import is_clearly_less, quantile_loss
from cttH.histories.history_model import HistoryModel
from cttH.histories.rules import Quoter, Rule
from cttH.summaries.streaming import equal_edges

_PARTS, _UNTRIED_PARTS = 7, 2
_LEVELS = np.array([0.5, *PROMISES])
_REPLAYS = 59  # Of so many, the 54th and the 57th are exact promises of 90% and 95%.
_MOST_BLOCKS = 72


@dataclass(frozen=True)
class Trial:
    """Its columns are the later usable jobs of the history that were not lost."""

    reading: HistoryModel
    jobs: np.ndarray  # their places in the history
    losses: Floats  # of the reading's promises, for half of the jobs and for each of PROMISES
    plain_losses: Floats  # of the plain quantile's

    @property
    def gain(self) -> float:
        return float(1 - self.losses.sum() / max(self.plain_losses.sum(), 1e-300))

    def beats_the_plain_quantile(self, by_a_margin: bool = True) -> bool:
        history = self.reading.history
        blocks = block_count(history.release[self.jobs], history.window, _MOST_BLOCKS)
        starts = equal_edges(len(self.jobs), blocks)[:-1]
        by_block = [np.add.reduceat(each, starts) for each in (self.losses, self.plain_losses)]
        return is_clearly_less(by_block[0], by_block[1], by_a_margin)


def tried(reading: HistoryModel) -> Trial:
    history, rng = reading.history, np.random.default_rng(0)
    export, usable = history.export, history.usable
    ranks = np.round(_LEVELS * (_REPLAYS + 1)).astype(int) - 1
    edges = usable.start + equal_edges(usable.stop - usable.start, _PARTS)[_UNTRIED_PARTS:]
    promises, plain = [], []
    for first, last in pairwise(edges):
        origin, new = history.release[first], slice(first, last)
        # The latest jobs had not finished by then, so they teach nothing yet.
        known = max(origin - history.long_time, history.release[(usable.start + first) // 2])
        times = reading.learned_from(history.release <= known).replay(new, _REPLAYS, rng)
        promised = history.as_exported(history.release[new], np.sort(times, axis=0)[ranks])
        promises.append(in_whole_steps(promised, export.step))
        quoter = Quoter(export.as_of(origin), lost_are_late=False)
        plain.append(quoter.quotes(Rule.PLAIN, export.codes[new], export.wip_found[new], _LEVELS))
    kept = np.flatnonzero(export.completed[edges[0] : edges[-1]])
    actual = export.cycle_time[edges[0] + kept]
    losses = [
        quantile_loss(actual, np.hstack(each)[:, kept], _LEVELS) for each in (promises, plain)
    ]
    return Trial(reading, edges[0] + kept, losses[0], losses[1])
