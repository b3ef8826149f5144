"""Making the direct run that confirms a plan."""

from typing import Any

import numpy as np

from cttH.metamodel.history import MixAllocation
from cttH.mixes.direct_run import DirectPlanner
from cttH.mixes.model import SurfaceFindings
from cttH.mixes.plans import Measured, Plan
from cttH.sequential.calendars import in_whole_cycles
from cttH.sequential.stages import Stages
from cttH.studies.settings import Settings
from cttH.studies.workers import Runner


class DirectRuns:
    """Their seeds follow from the study's seed and the plan, and no design point has used them."""

    def __init__(
        self, simulate: Any, workers: int | None, settings: Settings, surface: SurfaceFindings
    ) -> None:
        """They are made on this machine, since a study's executor may be gone by then."""
        self._runner = Runner(simulate, workers, None, surface.goal.time_unit)
        self._settings, self._surface = settings, surface

    def __call__(self, plan: Plan, products: list[str]) -> tuple[Measured, str | None]:
        surface, limits = self._surface, self._settings.limits
        starts = np.array(list(plan.starts.values()))
        rate = float(starts.sum())
        place = surface.space.at(starts[None] / rate, np.array([rate]))
        # The design points of like congestion show how long a run must be.
        alike = np.argsort(np.abs(surface.places.congestion - place.congestion), kind="stable")[:5]
        usual = np.median((surface.design.spans * surface.design.throughputs)[alike])
        length = limits.run_length or in_whole_cycles(round(usual), rate, limits.period)
        mix = surface.space.region.as_mix(starts / rate)
        planner = DirectPlanner(
            surface.goal, limits, MixAllocation(rate, 1, length, mix), products, plan.q
        )
        stages = Stages(planner, surface.seed + 1)
        while runs := stages.ask():
            self._runner.make(
                runs, lambda run, made: stages.tell(run, self._settings.as_used(made))
            )
        return planner.measured(stages.points[0]), stages.stopped
