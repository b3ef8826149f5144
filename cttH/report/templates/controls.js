const chosenSeries = () => data.series[byId("product").value];
const percents = (series) => [series.shares[0], series.shares.at(-1)].map((q) => tidy(100 * q));

function remarkOn(series, rate, share) {
  const [value, low, high] = ["estimate", "low", "high"].map((table) => lookUp(series, table, rate, share));
  const doubt = series.converged ? "" : `Not converged: precision ${series.precision}. `;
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
  for (const [id, source] of [["lead-time", table], ["low", "low"], ["high", "high"]]) {
    byId(id).textContent = problem ? "" : figure(lookUp(series, source, rate, share));
  }
  byId("lead-unit").hidden = !problem && lookUp(series, table, rate, share) === Infinity;
  return problem ? null : [rate, lookUp(series, table, rate, share)];
}

function showCapacity(series, table, share) {
  const promise = valueOf("promise");
  const problem = outOfRange("target", "a target") + (promise === null ? "Enter a lead time." : "");
  const rate = problem ? null : highestRate(series, table, promise, share);
  let note = problem || "The highest start rate that keeps this promise.";
  if (!problem && rate === null) {
    const shortest = Math.min(...series.rates.map((each) => lookUp(series, table, each, share)));
    const why = shortest === Infinity ? "Too many jobs are lost." : `The shortest is ${figure(shortest)} ${data.timeUnit}.`;
    note = `No studied start rate keeps this promise. ${why}`;
  } else if (rate >= series.rates.at(-1)) {
    note = "This is the top of the studied range. A higher rate may keep the promise too.";
  }
  byId("capacity").hidden = rate === null;
  byId("highest-rate").textContent = rate === null ? "" : figure(rate);
  for (const [id, source] of [["least-rate", "high"], ["most-rate", "low"]]) {
    const end = rate === null ? null : highestRate(series, source, promise, share);
    byId(id).textContent = end === null ? "below the range" : figure(end) + (end >= series.rates.at(-1) ? " or more" : "");
  }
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
  chart(byId("fan"), series.rates, lines, [rateTitle, `Lead time (${data.timeUnit})`], dot, 380, false, data.demand);
  const wipDot = dot && [dot[0], lookUp(series, "wip", dot[0])];
  chart(byId("wip"), series.rates, [{ values: along("wip") }], [rateTitle, "Mean jobs in process"], wipDot, 260, false, data.demand);
}

function showTable(series) {
  const body = byId("quotes").tBodies[0];
  const element = (name, textContent) => Object.assign(document.createElement(name), { textContent });
  body.replaceChildren();
  for (const rate of series.tableRates) {
    const row = body.insertRow();
    row.append(Object.assign(element("th", rate === data.demand ? `${rate} (today)` : rate), { scope: "row" }));
    for (const q of series.tableShares) {
      const [value, low, high] = ["estimate", "low", "high"].map((table) => figure(lookUp(series, table, rate, q)));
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
byId("interactive").hidden = byId("wip-section").hidden = false;
changeProduct();
