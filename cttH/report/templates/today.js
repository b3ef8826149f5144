// Today's quote by the work in process. It is straight between the points of its table.

const DAY = 86400; // seconds

function todaysQuote(group, table, target, wip) {
  const [anyWip, ...byWip] = group[table][target];
  if (anyWip > 1e100) return Infinity;
  if (wip === null) return inWholeSteps(anyWip, data.today.step);
  const [below, above, along] = locate(group.wip, wip, (each) => each);
  return inWholeSteps(byWip[below] + along * (byWip[above] - byWip[below]), data.today.step);
}

// It is never a day on which nothing finishes. A short promise needs its hour too.
function promisedDate(leadTime) {
  const { end, seconds, step, weekdays } = data.today;
  if (!seconds || !(leadTime * seconds < 35000 * DAY)) return "";
  const due = Math.round((end + leadTime) * seconds);
  const weekday = (new Date(1000 * due).getUTCDay() + 6) % 7;
  const closed = Math.min(...weekdays.map((each) => (each + 7 - weekday) % 7));
  const moment = new Date(1000 * (due + closed * DAY)).toISOString();
  const short = !step && !closed && leadTime * seconds < 2 * DAY;
  return `(${moment.slice(0, short ? 16 : 10).replace("T", " ")})`;
}

function todaysNote(wip) {
  const { mostWip } = data.today;
  if (wip === null && byId("inside").value) return "Enter a number of jobs, from 0 up.";
  if (mostWip === null) return "In this history, knowing the number of jobs in process did not make the quotes better.";
  if (wip === null) return "The export does not show the jobs in process. Enter them for a better quote.";
  return wip > mostWip ? `The history never had more than ${mostWip} jobs in process at a release, so this quote is extrapolated.` : "";
}

function chartByWip(group, target, wip, quote) {
  const top = Math.max(group.wip.at(-1), wip ?? 0);
  const places = Array.from({ length: 121 }, (_, place) => (top * place) / 120);
  const along = (table) => places.map((each) => todaysQuote(group, table, target, each));
  const line = { label: `${tidy(100 * data.today.shares[target])}%`, values: along("estimate"), low: along("low"), high: along("high") };
  const titles = ["Jobs in process when the order is released", `Lead time (${data.timeUnit})`];
  chart(byId("today-chart"), places, [line], titles, wip === null ? null : [wip, quote], 320, true);
}

// Where the work in process makes no difference, a chart by it would be a level line.
function chartByTarget(group, target, wip, quote) {
  const targets = data.today.shares.map((q) => 100 * q);
  const along = (table) => targets.map((_, each) => todaysQuote(group, table, each, wip));
  const line = { values: along("estimate"), low: along("low"), high: along("high") };
  chart(byId("today-chart"), targets, [line], ["On-time target (%)", `Lead time (${data.timeUnit})`], [targets[target], quote], 320, true);
}

function showToday() {
  const [group, target] = [data.today.groups[byId("today-product").value], byId("today-target").value];
  const wip = valueOf("inside");
  const [quote, low, high] = ["estimate", "low", "high"].map((table) => todaysQuote(group, table, target, wip));
  byId("today-quote").hidden = wip === null && Boolean(byId("inside").value);
  const time = showEstimate(["today-time", "today-low", "today-high"], [quote, low, high], data.today.step);
  byId("today-time").textContent = quote < Infinity ? `${time} ${data.timeUnit}` : "No promise";
  byId("today-date").textContent = promisedDate(quote);
  byId("today-note").textContent = todaysNote(wip);

  if (data.today.mostWip === null) chartByTarget(group, target, wip, quote);
  else chartByWip(group, target, wip, quote);
}

const insideSlider = byId("inside-slider");
Object.assign(insideSlider, { max: data.today.groups[0].wip.at(-1), value: byId("inside").value || 0 });
insideSlider.addEventListener("input", () => (byId("inside").value = insideSlider.value));
byId("inside").addEventListener("input", () => (insideSlider.value = byId("inside").value));
byId("today").addEventListener("input", showToday);
window.addEventListener("resize", showToday);
byId("today").hidden = false;
byId("today-chart").removeAttribute("hidden");
showToday();
