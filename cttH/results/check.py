"""What a few short runs show of a model."""

import html
from dataclasses import dataclass, field
from typing import Any

from cttH.common.wording import figure, wall_time, with_unit

_WIDE = 20  # times from one end of a range to the other
_WORTH_SAYING = 0.9


@dataclass(frozen=True, repr=False)
class Check:
    """What `check` learned of a model from a few short runs. Print it for a summary.

    Attributes:
        runs: A row for each run, with its start rate, jobs, mean cycle time and seconds.
        seed_repeats: Whether the same seed gave the same run twice, as a study requires.
        cycle_time_rises: Whether jobs took longer at the higher start rate.
        projected_jobs: The jobs that the study would take, judged from these runs alone. Short
            runs may miss the long busy spells, so plan with `jobs_range`.
        projected_seconds: The time that those jobs would take on one worker.
        warnings: What to mend before starting a study.
        run_overhead: A value for the setting of that name, or 0 where runs start quickly.
        jobs_range: The fewest and the most jobs that the study is likely to take.
        seconds_range: The same range as time on one worker.
        draws: The model's random draws that serve as control variates: inputs with a known mean,
            which a study uses to take chance out of its estimates.
        share_of_jobs: The share of the jobs that a study still needs with those controls, as far
            as these runs show.
        to_save_more: Advice on how the model could offer more controls, or an empty string.
    """

    runs: list[dict[str, Any]]
    seed_repeats: bool
    cycle_time_rises: bool
    projected_jobs: int
    projected_seconds: float
    warnings: list[str]
    time_unit: str
    run_overhead: int
    jobs_range: tuple[int, int] | None = None
    seconds_range: tuple[float, float] | None = None
    draws: list[str] = field(default_factory=list)
    share_of_jobs: float = 1.0
    to_save_more: str = ""

    def __repr__(self) -> str:
        return "\n".join([self._summary(), *(f"warning: {text}" for text in self.warnings)])

    def _summary(self) -> str:
        columns = {
            "Start rate": lambda run: f"{run['throughput']:g}",
            "Jobs asked": lambda run: f"{run['jobs_asked']:,}",
            "Returned": lambda run: f"{run['jobs_returned']:,}",
            "Lost": lambda run: f"{run['jobs_lost']:,}",
            with_unit("Time spanned", self.time_unit): lambda run: figure(run["span"]),
            "Mean cycle time": lambda run: figure(run["mean"]),
            "Seconds": lambda run: f"{run['seconds']:.2f}",
        }
        lines = ["See the warnings below before you start a study."] * bool(self.warnings)
        lines += [*self._projection(), "", "  ".join(columns)]
        lines += [
            "  ".join(cell(run).rjust(len(name)) for name, cell in columns.items())
            for run in self.runs
        ]
        lines += [
            "",
            f"The same seed gives {'the same' if self.seed_repeats else 'ANOTHER'} run.",
            f"Cycle time {'rises' if self.cycle_time_rises else 'does NOT rise'} with the start "
            "rate.",
            *self._savings(),
        ]
        if self.run_overhead:
            lines.append(
                f"Starting a run costs about as much as {self.run_overhead:,} jobs. Set "
                f"run_overhead = {self.run_overhead} for fewer and longer runs."
            )
        return "\n".join(lines)

    def _projection(self) -> list[str]:
        fewest, most = self.jobs_range or (self.projected_jobs,) * 2
        times = self.seconds_range or (self.projected_seconds,)
        time = " to ".join(dict.fromkeys(wall_time(max(each, 1)) for each in times))
        lines = [
            f"The study will take roughly {fewest:,} to {most:,} jobs, and {time} of simulation "
            "on one worker.",
            f"These runs alone suggest {self.projected_jobs:,} jobs.",
        ]
        if most > _WIDE * fewest:
            lines[-1] += " They are too short to show how long the busy spells last."
        return lines

    def _savings(self) -> list[str]:
        lines = ["cttH found no draws that can serve as controls."]
        if self.draws:
            saving = (
                f"they save about {1 - self.share_of_jobs:.0%} of the jobs"
                if self.share_of_jobs < _WORTH_SAYING
                else "they save little"
            )
            lines = [
                f"These draws serve as controls. In these short runs {saving}. The longer runs "
                "of a study usually gain more from them:",
                *(f"  {name}" for name in self.draws),
            ]
        return lines + [f"To save more: {self.to_save_more}"] * bool(self.to_save_more)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
