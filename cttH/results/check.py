"""What a few short runs show of a model."""

import html
from dataclasses import dataclass
from typing import Any

from cttH.common.wording import figure, wall_time, with_unit


@dataclass(frozen=True, repr=False)
class Check:
    """From `check`. `runs` has a row for each run, and `warnings` what to mend before a study."""

    runs: list[dict[str, Any]]
    seed_repeats: bool
    cycle_time_rises: bool
    projected_jobs: int
    projected_seconds: float
    warnings: list[str]
    time_unit: str
    run_overhead: int  # a value for that setting, or 0 where runs start quickly

    def __repr__(self) -> str:
        columns = {
            "Start rate": lambda run: f"{run['throughput']:g}",
            "Jobs asked": lambda run: f"{run['jobs_asked']:,}",
            "Returned": lambda run: f"{run['jobs_returned']:,}",
            "Lost": lambda run: f"{run['jobs_lost']:,}",
            with_unit("Time spanned", self.time_unit): lambda run: figure(run["span"]),
            "Mean cycle time": lambda run: figure(run["mean"]),
            "Seconds": lambda run: f"{run['seconds']:.2f}",
        }
        lines = ["  ".join(columns)]
        lines += [
            "  ".join(cell(run).rjust(len(name)) for name, cell in columns.items())
            for run in self.runs
        ]
        lines += [
            "",
            f"The same seed gives {'the same' if self.seed_repeats else 'ANOTHER'} run.",
            f"Cycle time {'rises' if self.cycle_time_rises else 'does NOT rise'} with the start "
            "rate.",
            f"The study will take roughly {self.projected_jobs:,} jobs, and "
            f"{wall_time(max(self.projected_seconds, 1))} of simulation on one worker.",
            "Near capacity it may take several times that, since short runs miss the busy spells.",
        ]
        if self.run_overhead:
            lines.append(
                f"Starting a run costs about as much as {self.run_overhead:,} jobs. Set "
                f"run_overhead = {self.run_overhead} for fewer and longer runs."
            )
        return "\n".join(lines + [f"warning: {text}" for text in self.warnings])

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
