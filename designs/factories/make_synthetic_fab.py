"""Write synthetic-fab.toml: an invented fab of the size that Bekki et al. (2010) studied."""

from pathlib import Path

import numpy as np

GROUPS, STEPS, CREWS = 83, 232, 32
LOTS_A_DAY = 20  # at which the tools and operators are sized
HEADER = f"""\
# SYNTHETIC: written by make_synthetic_fab.py, and no real fab. Only its size is that of the fab in
# Bekki et al. (2010): {GROUPS} tool groups, {STEPS} steps and {CREWS} operator groups.
version = 1
time_unit = "days"
data_unit = "minutes"
transport = 10
"""


def synthetic_fab():
    rng = np.random.default_rng(2010)
    groups = rng.permutation([*range(GROUPS), *rng.integers(GROUPS, size=STEPS - GROUPS)])
    batching = groups % 12 == 0
    times = np.where(batching, rng.integers(180, 420, STEPS), rng.integers(15, 110, STEPS))
    work = np.bincount(groups, (times + 6) / np.where(batching, 4, 1)) * LOTS_A_DAY / 1440
    counts = np.ceil(work / rng.uniform(0.7, 0.9, GROUPS)).astype(int)
    labour = np.bincount(groups % CREWS) * 6 * LOTS_A_DAY / 1440

    lines = [HEADER, "[operators]"]
    lines += [f"crew_{n} = {int(np.ceil(load / 0.7))}" for n, load in enumerate(labour)]
    lines += ["", "[tools]"]
    for n, count in enumerate(counts):
        uptime, repair = (
            f'{{ distribution = "exponential", mean = {mean} }}'
            for mean in (rng.integers(40, 120) * 100, rng.integers(6, 40) * 10)
        )
        lines.append(
            f'tool_{n} = {{ count = {count}, load = 3, unload = 3, operators = "crew_{n % CREWS}", '
            f"breakdowns = [{{ uptime = {uptime}, repair = {repair} }}] }}"
        )
    lines += ["", "[routes]", "memory = ["]
    for n, (group, time) in enumerate(zip(groups, times, strict=True), start=1):
        spread = f'{{ distribution = "gamma", mean = {time}, cv = 0.2 }}'
        extra = ", batch = [2, 4]" if batching[n - 1] else ""
        if n % 20 == 17:
            extra += f', name = "layer {n // 20 + 1}"'
        elif n % 20 == 0:
            extra += f', rework = {{ share = 0.03, to = "layer {n // 20}" }}'
        lines.append(f'  {{ tool = "tool_{group}", time = {spread}{extra} }},')
    return "\n".join([*lines, "]", "", "[products.memory]", ""])


if __name__ == "__main__":
    Path(__file__).with_name("synthetic-fab.toml").write_text(synthetic_fab())
