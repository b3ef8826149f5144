// The surface's model, as in places.py, trend.py and kriging.py. A browser test holds them alike.

const { region, stations, modelled } = data.space;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const logit = (q) => Math.log(q / (1 - q));

function inner(first, second) {
  let total = 0;
  for (let k = 0; k < first.length; k += 1) total += first[k] * second[k];
  return total;
}

function distance(first, second) {
  let squares = 0;
  for (let k = 0; k < first.length; k += 1) squares += (first[k] - second[k]) ** 2;
  return Math.sqrt(squares);
}

function loadsOf(starts) {
  const shares = starts.map((each) => each / sum(starts));
  const correction = Math.exp(inner(stations.knots.map((knot) => distance(shares, knot)), stations.corrections));
  return stations.loads.map((times) => correction * inner(times, starts));
}

function placeOf(starts, loads = loadsOf(starts)) {
  const shares = starts.map((each) => each / sum(starts));
  const weights = shares.map((share) => share + 1e-9);
  const byStation = modelled.map((station, row) => {
    const times = stations.loads[station];
    const size = inner(weights, times.map((time) => time ** 2)) / inner(weights, times);
    return [Math.log(size / data.space.usual_sizes[row]), Math.log(loads[station] + 0.02), -Math.log1p(-loads[station])];
  });
  const [first, second] = data.space.scales;
  const inputs = [...byStation.map((each) => each[2] / first), ...shares.map((share) => share / second)];
  return { starts, byStation, inputs, size: Math.sqrt(Math.log1p(-Math.max(...loads)) / Math.log1p(-region.utilization[1])) };
}

// The log of the trend, and its slopes times the prior deviations of its parameters.
function trend({ parameters, deviations }, place, product) {
  const [fixed, batching, logNorm, scale] = parameters;
  const [norm, powers] = [Math.exp(logNorm), parameters.slice(4, 7)];
  const queues = place.byStation.map((terms, row) => scale + parameters[7 + row] + inner(terms, powers));
  const waits = [...queues, batching - Math.log(place.starts[product])];
  const longest = Math.max(...waits);
  const wait = longest + Math.log(sum(waits.map((each) => Math.exp(norm * (each - longest))))) / norm;
  const value = Math.log(Math.exp(fixed) + Math.exp(wait));
  const waiting = Math.exp(wait - value);
  const parts = waits.map((each) => waiting * Math.exp(norm * (each - wait)));
  const own = parts.slice(0, -1);
  const ofPowers = [0, 1, 2].map((term) => inner(own, place.byStation.map((terms) => terms[term])));
  const slopes = [1 - waiting, parts.at(-1), inner(parts, waits) - waiting * wait, sum(own), ...ofPowers, ...own];
  return [value, slopes.map((slope, k) => slope * deviations[k])];
}

function departure({ amplitude, reach }, first, second) {
  const apart = (Math.sqrt(3) * distance(first.inputs, second.inputs)) / reach;
  return amplitude ** 2 * first.size * second.size * (1 + apart) * Math.exp(-apart);
}

// Cholesky's factor, as a function that divides a vector by it.
function whitening(matrix) {
  const rows = [];
  const whiten = (vector) => rows.reduce((found, row, k) => (found.push((vector[k] - inner(found, row)) / row[k]), found), []);
  matrix.forEach((column, k) => {
    const row = whiten(column);
    rows.push([...row, Math.sqrt(column[k] - inner(row, row))]);
  });
  return whiten;
}

const design = data.design.shares.map((shares, row) => placeOf(shares.map((share) => share * data.design.throughputs[row])));

function kriging(response, product) {
  const points = response.points.map((row) => design[row]);
  const trends = points.map((point) => trend(response, point, product));
  const departures = (place) => points.map((point) => departure(response, place, point));
  const withTrend = (values, slopes) => values.map((value, k) => value + inner(slopes, trends[k][1]));
  const noisy = points.map((point, row) => departures(point).map((value, k) => value + (k === row ? response.noise[k] : 0)));
  const plain = whitening(noisy);
  const residuals = plain(response.observed.map((value, k) => value - trends[k][0]));
  const weights = points.map((_, row) => inner(plain(points.map((_, k) => Number(k === row))), residuals));
  const whole = whitening(noisy.map((values, row) => withTrend(values, trends[row][1])));
  return (place, withError) => {
    const [[value, slopes], near] = [trend(response, place, product), departures(place)];
    const time = Math.exp(value + inner(near, weights));
    if (!withError) return [time, 0];
    const explained = whole(withTrend(near, slopes));
    const variance = inner(slopes, slopes) + departure(response, place, place) - inner(explained, explained);
    return [time, time * Math.hypot(response.widening * Math.sqrt(Math.max(variance, 0)), response.bias)];
  };
}

// The estimate and the ends of its interval. Between two levels they are straight in log-odds.
function leadTime(product, place, q, withError = true) {
  const { levels, responses } = data.products[product];
  const upper = Math.max(levels.findIndex((level) => level >= q - 1e-12), 0);
  const lower = Math.max(upper - 1, 0);
  const part = upper ? (logit(q) - logit(levels[lower])) / (logit(levels[upper]) - logit(levels[lower])) : 1;
  let [time, error] = [0, 0];
  for (const [level, weight] of [[lower, 1 - part], [upper, part]].filter(([, weight]) => weight > 1e-9)) {
    const found = (responses[level].predict ??= kriging(responses[level], product))(place, withError);
    [time, error] = [time + weight * found[0], error + weight * found[1]];
  }
  const factor = Math.exp((data.critical * error) / time);
  return [time, time / factor, time * factor];
}
