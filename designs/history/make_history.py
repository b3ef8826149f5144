"""Writes orders.csv: two years of an invented workshop, whose order rate changes every week."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

rng, start, weeks = np.random.default_rng(1), datetime(2024, 1, 1), 104
rates = np.clip(4.4 + 0.9 * np.sin(np.arange(weeks) / 4) + rng.normal(0, 0.5, weeks), 3, 5.6)
week = np.repeat(np.arange(weeks), rng.poisson(7 * rates))
ordered = np.sort(7 * (week + rng.random(len(week))))
lines, cut, welded = ["product,release,finish"], 0.0, 0.0
for day in ordered:
    product = "frame" if rng.random() < 0.6 else "gate"
    cut = max(cut, day) + rng.gamma(4, 0.025)
    welded = max(welded, cut) + rng.gamma(3, 0.045 if product == "frame" else 0.06)
    shipped = welded + (2 if product == "frame" else 4)
    dates = [f"{start + timedelta(days=each):%Y-%m-%d %H:%M}" for each in (day, shipped)]
    lines.append(f"{product},{dates[0]},{dates[1] if shipped < 7 * weeks else ''}")
Path(__file__).with_name("orders.csv").write_text("\n".join(lines) + "\n")
