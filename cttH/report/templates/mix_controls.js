const products = data.products.map((_, product) => product);
const nameOf = (product) => data.products[product].name;
const SHOWN_STATIONS = 10;
const NAMED_PRODUCTS = 3;

// Why a plan lies outside the study, or nothing if it lies within.
function outside(starts, loads) {
  for (const product of products) {
    const [share, low, high] = [starts[product] / sum(starts), region.lows[product], region.highs[product]];
    if (!(share >= low - 1e-6 && share <= high + 1e-6)) {
      return `${nameOf(product)} was studied at ${percentage(low)} to ${percentage(high)} of the mix. `;
    }
  }
  const [busiest, [low, high], slack] = [Math.max(...loads), region.utilization, stations.slack + 1e-5];
  const within = busiest >= low * (1 - slack) && busiest <= high * (1 + slack) && busiest < 1;
  return within ? "" : `The study covers ${percentage(low)} to ${percentage(high)} of capacity. `;
}

const hasQuote = (product, starts) => data.products[product].levels.length && starts[product] / sum(starts) >= data.least[product] - 1e-6;

// Gives the product's lead time as a number and as text, or null if it has none.
function showProduct(product, starts, place, q, cautious) {
  const times = place && hasQuote(product, starts) ? leadTime(product, place, q) : null;
  const [quoted, promise] = [times?.[cautious ? 2 : 0], valueOf(`promise-${product}`)];
  byId(`share-${product}`).textContent = sum(starts) ? percentage(starts[product] / sum(starts)) : "none";
  byId(`quote-${product}`).hidden = !times;
  const text = times && showEstimate(["lead-time", "low", "high"].map((name) => `${name}-${product}`), times, 0, cautious ? 2 : 0);
  const broken = promise !== null && quoted > promise;
  let note = place ? "There are too few of its jobs for a lead time." : "This plan is outside the study.";
  if (times) note = promise === null ? "" : broken ? "No, this breaks the promise." : times[2] > promise ? "Probably, but it is too close to be sure." : "Yes";
  byId(`note-${product}`).textContent = note;
  byId(`row-${product}`).classList.toggle("broken", broken);
  return times && { name: nameOf(product), time: quoted, text, broken };
}

// The sentence at the top. With many products, it names only the quickest and the slowest.
function showAnswer(starts, [station, load], quotes, q) {
  const answer = byId("answer");
  answer.replaceChildren();
  if (!load) return;
  const listed = (parts) => parts.flatMap((part, k) => [k ? (k < parts.length - 1 ? ", " : " and ") : "", ...part]);
  const few = products.length <= NAMED_PRODUCTS;
  const mix = few ? ` (${listed(products.map((each) => [`${tidy(starts[each], 4)} ${nameOf(each)}`])).join("")})` : "";
  answer.append("If you start ", element("b", `${tidy(sum(starts), 4)} ${data.rateUnit}`), `${mix}, `);
  const within = (quote) => [element("b", `${quote.text} ${data.timeUnit}`), ` for ${quote.name}`];
  const sorted = quotes.toSorted((first, second) => first.time - second.time);
  if (quotes.length) {
    const ends = [...within(sorted[0]), ", the quickest product, and ", ...within(sorted.at(-1)), ", the slowest"];
    const times = quotes.length <= NAMED_PRODUCTS ? listed(quotes.map(within)) : ends;
    answer.append(`${tidy(100 * q)}% of the jobs finish within `, ...times, ". The ");
  } else answer.append("the ");
  answer.append(`plan takes ${Math.round(100 * load)}% of the capacity${stations.names.length ? ` at ${station}` : ""}.`);
  const broken = quotes.filter((each) => each.broken).length;
  if (broken) answer.append(" ", element("b", broken > 1 ? `It breaks ${broken} promises.` : "It breaks a promise."));
}

function showLoads(loads) {
  const body = byId("loads").tBodies[0];
  const named = stations.names.length ? stations.names.map((name, row) => [name, loads[row]]) : [["The bottleneck", Math.max(...loads)]];
  named.sort((first, second) => second[1] - first[1]);
  body.replaceChildren();
  for (const [name, load] of named.slice(0, SHOWN_STATIONS)) {
    const [row, bar] = [body.insertRow(), document.createElement("div")];
    row.append(Object.assign(document.createElement("th"), { textContent: name, scope: "row" }));
    bar.className = load > region.utilization[1] + 1e-5 ? "bar over" : "bar";
    bar.style.width = percentage(Math.min(load, 1));
    row.insertCell().append(bar);
    row.insertCell().append(percentage(load));
  }
  return named[0];
}

// 0 outside the study, 1 where a promise is broken, and 2 where all are kept.
function standing(starts, promises, q, cautious) {
  const loads = loadsOf(starts);
  if (outside(starts, loads)) return 0;
  const place = placeOf(starts, loads);
  const keeps = (product) => !starts[product] || (hasQuote(product, starts) && leadTime(product, place, q, cautious)[2] <= promises[product]);
  return products.every((product) => promises[product] === null || keeps(product)) ? 2 : 1;
}

// Column by column: each is scanned upwards, and every change in it is pinned down by bisection.
function strips(starts, [across, up], ...asked) {
  const [columns, rows, found] = [Math.round(450 / Math.max(products.length, 3)), 30, []];
  const [width, height] = [across, up].map((product) => data.products[product].most);
  for (let column = 0; column < columns; column += 1) {
    const at = (value) => standing(starts.with(across, ((column + 0.5) * width) / columns).with(up, value), ...asked);
    let [start, kind] = [0, at(1e-9 * height)];
    for (let low = 0; low < height; ) {
      let high = Math.min(low + height / rows, height);
      if (at(high) !== kind) {
        for (let step = 0; step < 5; step += 1) {
          const middle = (low + high) / 2;
          if (at(middle) === kind) low = middle;
          else high = middle;
        }
        if (kind) found.push({ kind, left: (column * width) / columns, right: ((column + 1) * width) / columns, start, end: low });
        [start, kind] = [low, at(high)];
      }
      low = high;
    }
  }
  return found;
}

let drawn = { key: "", strips: [] };

function showRegion(starts, q, cautious) {
  const svg = byId("region");
  const pair = ["across", "up"].map((id) => Number(byId(id).value));
  const promises = products.map((product) => valueOf(`promise-${product}`));
  const key = JSON.stringify([starts.with(pair[0], 0).with(pair[1], 0), pair, promises, q, cautious]);
  if (key !== drawn.key) drawn = { key, strips: q ? strips(starts, pair, promises, q, cautious) : [] };
  const titles = pair.map((product) => `Starts of ${nameOf(product)} (${data.rateUnit})`);
  const [x, y] = axes(svg, ...pair.map((product) => [0, data.products[product].most]), titles, 350);
  for (const { kind, left, right, start, end } of drawn.strips) {
    const box = { x: x(left), y: y(end), width: x(right) - x(left), height: y(start) - y(end) };
    shape(svg, "rect", { ...box, fill: kind === 2 ? "#6baed6" : "#d5dae0", "shape-rendering": "crispEdges" });
  }
  mark(svg, x(starts[pair[0]]), y(starts[pair[1]]));
}

let waiting;

function update() {
  const starts = products.map((product) => valueOf(`starts-${product}`) ?? 0);
  const [q, cautious, loads] = [valueOf("target") / 100, byId("cautious").checked, loadsOf(starts)];
  const untyped = products.map((product) => outOfRange(`starts-${product}`, `starts of ${nameOf(product)}`)).join("");
  const problem = outOfRange("target", "a target") + (untyped || outside(starts, loads));
  const busiest = showLoads(untyped || !sum(starts) ? loads.map(() => 0) : loads);
  Object.assign(byId("problem"), { hidden: !problem, textContent: `${problem}There is no quote beyond that.` });
  const place = problem ? null : placeOf(starts, loads);
  const quotes = products.map((product) => showProduct(product, starts, place, q, cautious));
  showAnswer(starts, busiest, quotes.filter(Boolean), q);
  // The region takes longest, so it waits for a slider to rest.
  clearTimeout(waiting);
  waiting = setTimeout(() => showRegion(starts, q, cautious), 60);
}

setRange("target", data.quantiles.map((q) => tidy(100 * q)), tidy(100 * data.quantiles[1]));
link("target", update);
for (const product of products) {
  setRange(`starts-${product}`, [0, data.products[product].most], data.products[product].starts);
  link(`starts-${product}`, update);
  byId(`promise-${product}`).addEventListener("input", update);
}
for (const [id, other] of [["across", "up"], ["up", "across"]]) {
  byId(id).addEventListener("change", () => {
    if (byId(id).value === byId(other).value) byId(other).value = (Number(byId(id).value) + 1) % products.length;
    update();
  });
}
byId("cautious").addEventListener("change", update);
window.addEventListener("resize", update);
byId("interactive").hidden = false;
update();
