"""The paths that modules had in earlier releases keep importing."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old path, and the modules that now hold its names.
MOVED = {
    "arrays": "common.arrays",
    "checks": "common.checks",
    "comparing": "results.comparison",
    "control": "summaries.control",
    "errors": "common.errors",
    "estimating": "studies.estimating",
    "files.bays": "intervals.bays",
    "files.curves": "results.loading results.formats",
    "files.delimited": "tables.delimited",
    "files.design_models": "designs.sections",
    "files.design_schema": "designs.design_schema",
    "files.designs": "designs.design",
    "files.factories": "simulators.factory.factory_file",
    "files.factory_schema": "simulators.factory.factory_schema",
    "files.frames": "tables.frames",
    "files.log_columns": "logs.columns",
    "files.log_jobs": "logs.rows",
    "files.logs": "logs.log",
    "files.numbers": "tables.numbers",
    "files.reading": "tables.options",
    "files.records": "files.dataclass_json",
    "files.replications": "store.packing",
    "files.run_log": "logs.single_run",
    "files.smt2020": "simulators.factory.smt2020",
    "files.smt2020.plant": "simulators.factory.smt2020.plant",
    "files.smt2020.routes": "simulators.factory.smt2020.routes",
    "files.smt2020.sheets": "simulators.factory.smt2020.sheets",
    "files.store": "store.database",
    "files.table": "tables.table",
    "files.tables": "tables.any_file",
    "files.times": "tables.times",
    "files.uncertain": "designs.uncertain",
    "files.workbooks": "tables.workbooks tables.parquet",
    "fitting": "studies.fitting",
    "histories.readings": "histories.history_model",
    "identity": "store.identity",
    "intervals.bands": "results.bands",
    "metamodel.curves": "results.curves answers.answers",
    "metamodel.answers": "answers.answers",
    "metamodel.backtest": "answers.backtest",
    "metamodel.differences": "answers.differences",
    "metamodel.findings": "answers.findings",
    "metamodel.fit_report": "answers.fit_report",
    "metamodel.queries": "answers.queries",
    "metamodel.quotes": "answers.quotes",
    "metamodel.remarks": "answers.remarks",
    "metamodel.verdict": "answers.verdict",
    "mixes.wishes": "mixes.plan_problem",
    "samples": "logs.steady_sample",
    "sequential.allocation": "sequential.needs",
    "sequential.looks": "sequential.calendars",
    "sequential.pilots": "sequential.planner",
    "sequential.stopping": "sequential.needs",
    "sequential.surprise": "sequential.calendars",
    "summaries.steady_state": "summaries.autocorrelation",
    "sequential.logged": "logs.points",
    "sequential.replicate": "studies.replicate",
    "sequential.runner": "studies.workers",
    "simulators.factory.shift": "simulators.factory.run",
    "simulators.factory.shift_engine": "simulators.factory.engine",
    "simulators.luggage": "simulators.input_files",
    "single_rate": "studies.single_rate results.quantile_estimates",
    "study": "studies.study studies.ledger",
    "units": "common.units",
    "wording": "common.wording",
}


class _Forwarder:
    """An import finder and loader, whose modules take their names from the new homes."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        package, _, old = name.partition(".")
        if package != "cttH" or old not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.partition(".")[2]].split():
            names = vars(import_module(f"cttH.{home}")).items()
            vars(module).update({name: value for name, value in names if name[:2] != "__"})


def forward_old_paths() -> None:
    sys.meta_path.append(_Forwarder())
