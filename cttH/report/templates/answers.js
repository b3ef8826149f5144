// Answers by interpolation in a series' tables, on the scales where the curves are straightest.

function locate(grid, value, scale) {
  let upper = Math.min(1, grid.length - 1);
  while (upper < grid.length - 1 && grid[upper] < value) upper += 1;
  const lower = Math.max(upper - 1, 0);
  const width = scale(grid[upper]) - scale(grid[lower]);
  return [lower, upper, width ? (scale(value) - scale(grid[lower])) / width : 0];
}

const congestion = (series) => (rate) => Math.log(rate / (series.capacity - rate));

// Where quotes jump: the lead time at which the late share falls to the one allowed.
function fromLateShares(series, table, rate, share) {
  const [below, above, along] = locate(series.late.rates, rate, congestion(series));
  const { times, late } = series.late[table];
  const lateAt = (place) => late[below][place] + along * (late[above][place] - late[below][place]);
  const kept = times.findIndex((_, place) => lateAt(place) <= 1 - share);
  if (kept <= 0) return kept ? Infinity : times[0];
  const part = (lateAt(kept - 1) - (1 - share)) / (lateAt(kept - 1) - lateAt(kept));
  return times[kept - 1] + part * (times[kept] - times[kept - 1]);
}

function lookUp(series, table, rate, share) {
  const value = interpolated(series, table, rate, share);
  return share === undefined ? value : inWholeSteps(value, series.step);
}

function interpolated(series, table, rate, share) {
  if (series.late?.[table]) return fromLateShares(series, table, rate, share);
  const [below, above, along] = locate(series.rates, rate, congestion(series));
  const [left, right, across] =
    share === undefined ? [0, 0, 0] : locate(series.shares, share, (q) => Math.log(q / (1 - q)));
  const [first, second] = [below, above].map(
    (row) => (1 - across) * series[table][row][left] + across * series[table][row][right],
  );
  if (Math.max(first, second) > 1e100) return Infinity;
  return first > 0 && second > 0 ? first * (second / first) ** along : first + along * (second - first);
}

// Searched from the top, because a curve may be U-shaped. Null if no rate keeps the promise.
function highestRate(series, table, promise, share) {
  const keeps = (rate) => lookUp(series, table, rate, share) <= promise * (1 + 1e-9);
  const last = series.rates.map(keeps).lastIndexOf(true);
  if (last < 0) return null;
  let [kept, broken] = [series.rates[last], series.rates[last + 1] ?? series.rates[last]];
  for (let step = 0; step < 40; step += 1) {
    const middle = (kept + broken) / 2;
    if (keeps(middle)) kept = middle;
    else broken = middle;
  }
  return kept;
}
