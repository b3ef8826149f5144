"""What the reader offers where a log's statuses or products are not plain."""

import numpy as np
import polars as pl
import pytest

import cttH
from cttH.logs.log import read_log

NUMBER = pl.int_range(pl.len())
LOG = pl.DataFrame({"release": np.arange(600.0), "finish": np.arange(600.0) + 2.5})


def with_statuses(rare, usual):
    return LOG.with_columns(
        Status=pl.when(NUMBER % 10 == 0).then(pl.lit(rare)).otherwise(pl.lit(usual))
    )


def test_short_statuses_are_read():
    (run,) = read_log(with_statuses("CANC", "CLSD")).runs
    assert np.flatnonzero(run.lost).tolist() == list(range(0, 600, 10))


def test_the_rarest_unknown_status_is_offered_as_lost():
    with pytest.raises(cttH.InputError, match="--lost-when Status=A7"):
        read_log(with_statuses("A7", "Z1"))


def test_a_column_that_may_name_products_is_offered():
    log = LOG.with_columns(pl.format("P{}", NUMBER % 3).alias("Item Code"), Part=NUMBER)
    assert "--column 'product=Item Code'" in " ".join(read_log(log).remarks)
    assert "product=" not in " ".join(read_log(log.drop("Item Code")).remarks)
    assert "product=" not in " ".join(read_log(log, {"product": ""}).remarks)
