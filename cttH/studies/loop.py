"""The loop of every study: ask for runs, make them, and keep them."""

import contextlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from math import inf

from cttH.answers.verdict import judge
from cttH.metamodel.history import Stage
from cttH.report.progress import Status, show_progress
from cttH.sequential.analysis import Analysis
from cttH.sequential.stages import Run
from cttH.studies.ledger import Ledger
from cttH.studies.stopwatch import Stopwatch
from cttH.studies.workers import Runner
from cttH.summaries.summary import Replication


def run_study(
    ledger: Ledger,
    runner: Runner,
    watch: Stopwatch,
    progress: bool | Callable[[Stage], None] | None,
) -> None:
    with _display(progress, ledger.goal.precision) as show:
        _run_stages(ledger, runner, watch, show, progress if callable(progress) else None)


def _run_stages(
    ledger: Ledger,
    runner: Runner,
    watch: Stopwatch,
    show: Callable[[Status], None] | None,
    after_stage: Callable[[Stage], None] | None,
) -> None:
    stages = ledger.stages

    def time_for() -> float:
        points = stages.points
        watch.curves = 1 + len({name for point in points for name in point.products})
        jobs = watch.time_for()
        if jobs == inf:
            return jobs
        return max(jobs - ledger.closing_jobs(int(jobs) + sum(each.jobs for each in points)), 0)

    if watch.limited:
        stages.time_for = time_for

    def keep(run: Run, replication: Replication) -> None:
        watch.count(run.n_jobs)
        ledger.keep(run, replication)
        report()

    def report() -> None:
        if show is not None:
            to_go, projected = stages.jobs_to_go
            left = watch.seconds_for(to_go)
            show(
                Status(
                    stages.history, stages.jobs, len(stages.ask()), watch.elapsed, left, projected
                )
            )

    while runs := ledger.ask():
        if watch.limited:
            ledger.forget_replay()
            if analysis := stages.plan.analysis:
                watch.time_a_fit(partial(_fit_all_jobs, analysis))
        report()
        stage = len(stages.history)
        runner.make(runs, keep, watch.start_stage())
        if len(stages.history) == stage:
            stages.end_stage()
        if after_stage is not None:
            after_stage(stages.history[-1])


def _fit_all_jobs(analysis: Analysis) -> None:
    judge(analysis.model(None, complete=True), analysis.goal)


def _display(
    progress: bool | Callable[[Stage], None] | None, precision: float
) -> AbstractContextManager[Callable[[Status], None] | None]:
    if callable(progress) or (progress is not None and not progress):
        return contextlib.nullcontext()
    return show_progress(precision, force=bool(progress))
