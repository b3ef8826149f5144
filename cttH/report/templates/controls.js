const chosenSeries = () => data.series[byId("product").value];
const withInterval = (series, rate, share) => ["estimate", "low", "high"].map((table) => lookUp(series, table, rate, share));
const startRate = (rate) => String(tidy(rate, tidy(rate, 6) === tidy(rate, 12) ? 6 : 4));
const percents = (series) => [series.shares[0], series.shares.at(-1)].map((q) => tidy(100 * q));

function remarkOn(series, rate, share) {
  const [value, low, high] = withInterval(series, rate, share);
  const doubt = series.converged ? "" : `Not converged: the precision reached is ${series.precision}. `;
  if (high === Infinity) {
    const lost = percentage(lookUp(series, "lost", rate));
    return `${doubt}No promise: ${lost} of the jobs are lost, which ${low === Infinity ? "is" : "may be"} too many.`;
  }
  const jumps = series.late && series.converged && high - low > 4 * series.asked * value;
  return jumps ? `On a jump: few jobs take between ${figure(low)} and ${figure(high)}, and the lead time may be either.` : doubt;
}

function showQuote(series, table, rate, share) {
  const problem = outOfRange("rate", "a start rate") + outOfRange("target", "a target");
  byId("quote").hidden = Boolean(problem);
  byId("quote-note").textContent = problem || remarkOn(series, rate, share);
  if (!problem) showEstimate(["lead-time", "low", "high"], withInterval(series, rate, share), series.step, table === "high" ? 2 : 0);
  byId("quote-interval").hidden = !problem && lookUp(series, "low", rate, share) === Infinity;
  byId("lead-unit").hidden = !problem && lookUp(series, table, rate, share) === Infinity;
  return problem ? null : [rate, lookUp(series, table, rate, share)];
}

function showHighestRate(series, table, promise, share) {
  const [bottom, top] = [series.rates[0], series.rates.at(-1)];
  const ids = ["highest-rate", "least-rate", "most-rate"];
  const [rate, least, most] = ["estimate", "high", "low"].map((each) => highestRate(series, each, promise, share));
  const cautious = table === "high";
  showEstimate(ids, [rate ?? least, least ?? bottom, most ?? top], 0, cautious ? 1 : 0);
  if (least === null) byId("least-rate").textContent = "below the range";
  // The top of the range is exact, and rounding it up would claim a rate that was not studied.
  [cautious ? least : rate, least, most].forEach((each, k) => {
    if (each >= top) byId(ids[k]).textContent = startRate(top) + (k === 2 ? " or more" : "");
  });
}

function showCapacity(series, table, share) {
  const promise = valueOf("promise");
  const problem = outOfRange("target", "a target") + (promise === null ? "Enter a lead time." : "");
  const rate = problem ? null : highestRate(series, table, promise, share);
  let note = problem || "This is the highest start rate that keeps the promise.";
  if (!problem && rate === null) {
    const shortest = Math.min(...series.rates.map((each) => lookUp(series, table, each, share)));
    const why = shortest === Infinity ? "Too many jobs are lost." : `The shortest lead time is ${figure(shortest)} ${data.timeUnit}.`;
    note = `No studied start rate keeps this promise. ${why}`;
  } else if (rate >= series.rates.at(-1)) {
    note = "This is the top of the studied range. A higher rate may keep the promise too.";
  }
  byId("capacity").hidden = rate === null;
  if (rate !== null) showHighestRate(series, table, promise, share);
  byId("capacity-note").textContent = note;
}

function showCharts(series, dot) {
  const along = (table, share) => series.rates.map((rate) => lookUp(series, table, rate, share));
  const lines = [...series.tableShares].reverse().map((q) => ({
    label: `${tidy(100 * q)}%`,
    values: along("estimate", q),
    low: along("low", q),
    high: along("high", q),
  }));
  const rateTitle = `Start rate (${data.rateUnit})`;
  chart(byId("fan"), series.rates, lines, [rateTitle, `Lead time (${data.timeUnit})`], dot, 360, false, data.demand);
  const wipDot = dot && [dot[0], lookUp(series, "wip", dot[0])];
  chart(byId("wip"), series.rates, [{ values: along("wip") }], [rateTitle, "Mean jobs in process"], wipDot, 280, true, data.demand);
}

function showTable(series) {
  const body = byId("quotes").tBodies[0];
  body.replaceChildren();
  for (const rate of series.tableRates) {
    const row = body.insertRow();
    row.append(Object.assign(element("th", startRate(rate) + (rate === data.demand ? " (today)" : "")), { scope: "row" }));
    for (const q of series.tableShares) {
      const [value, low, high] = rounded(withInterval(series, rate, q), series.step);
      row.insertCell().append(`${value} `, element("small", low === "none" ? "" : `${low} to ${high}`));
    }
    for (const table of ["mean", "wip"]) row.insertCell().append(figure(lookUp(series, table, rate)));
    if (data.lossy) {
      row.insertCell().append(figure(lookUp(series, "output", rate)));
      row.insertCell().append(percentage(lookUp(series, "lost", rate)));
    }
  }
}

function update() {
  const series = chosenSeries();
  const [table, share] = [byId("cautious").checked ? "high" : "estimate", valueOf("target") / 100];
  showCharts(series, showQuote(series, table, valueOf("rate"), share));
  showCapacity(series, table, share);
}

function changeProduct() {
  const series = chosenSeries();
  setRange("rate", [series.rates[0], series.rates.at(-1)], data.demand ?? series.tableRates.at(-2));
  setRange("target", percents(series), percents(series)[1]);
  if (!byId("promise").value) {
    const quote = lookUp(series, "estimate", valueOf("rate"), valueOf("target") / 100);
    byId("promise").value = tidy(quote < Infinity ? quote : 3 * lookUp(series, "mean", valueOf("rate")), 2);
  }
  for (const subject of document.querySelectorAll(".subject")) subject.textContent = series.name;
  showTable(series);
  update();
}

for (const name of ["rate", "target"]) link(name, update);
byId("product").addEventListener("change", changeProduct);
byId("promise").addEventListener("input", update);
byId("cautious").addEventListener("change", update);
window.addEventListener("resize", update);
byId("interactive").hidden = byId("fan-figure").hidden = byId("wip-section").hidden = false;
changeProduct();
