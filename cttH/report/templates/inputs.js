// What the reports' scripts share: their data, numbers as text, and boxes with sliders.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const percentage = (share) => `${(100 * share).toFixed(1)}%`;

const element = (name, textContent) => Object.assign(document.createElement(name), { textContent });
const withDecimals = (value, count) => value.toLocaleString("en-US", { minimumFractionDigits: count, maximumFractionDigits: count });
const firstPlace = (value) => Math.floor(Math.log10(Math.abs(value)));

function figure(value, digits = 3) {
  if (value === Infinity) return "none";
  return value ? withDecimals(value, Math.min(Math.max(digits - 1 - firstPlace(value), 0), 20)) : "0";
}

// An estimate and the ends of its interval as text, by the rule of rounding.py.
function rounded([value, low, high], step = 0) {
  if (step || !value || value === Infinity) {
    return [value, low, high].map((each) => (step && Number.isInteger(each) ? withDecimals(each, 0) : figure(each)));
  }
  const first = firstPlace(value);
  const place = Math.min(Math.max(firstPlace((high - low) / 4), first - 3), first - 1, Math.max(first - 2, 0));
  const text = (number, shift) =>
    number === Infinity ? "none" : withDecimals(Math.floor(number / 10 ** place + shift) * 10 ** place, Math.min(Math.max(-place, 0), 20));
  return [text(value, 0.5), text(low, 1e-6), text(high, 1 - 1e-6)];
}

// Fills the three elements of an answer and its interval. `chosen` is the place of the number that
// serves as the answer, which is an end of the interval for a cautious one.
function showEstimate(ids, numbers, step = 0, chosen = 0) {
  const texts = rounded(numbers, step);
  [chosen, 1, 2].forEach((place, k) => {
    Object.assign(byId(ids[k]), { textContent: texts[place], title: `Before rounding: ${figure(numbers[place], 4)}` });
  });
  return texts[chosen];
}

const inWholeSteps = (time, step) => (step ? Math.floor(time / step + 0.5) * step : time);
const tidy = (value, digits = 10) => Number(value.toPrecision(digits));

function setRange(name, [low, high], preferred) {
  const [box, slider] = [byId(name), byId(`${name}-slider`)];
  const step = high > low ? roundStep(high - low, 100) : 1;
  Object.assign(box, { min: low, max: high });
  // The slider reaches just past the ends, so that its steps are round numbers.
  Object.assign(slider, {
    min: tidy(Math.floor(low / step + 1e-9) * step),
    max: tidy(Math.ceil(high / step - 1e-9) * step),
    step,
  });
  if (valueOf(name) === null) box.value = preferred;
  slider.value = box.value;
}

function valueOf(name) {
  const { valueAsNumber: value, min, max } = byId(name);
  return value >= Number(min) && value <= Number(max || Infinity) ? value : null;
}

function outOfRange(name, what) {
  const { min, max } = byId(name);
  return valueOf(name) === null ? `Enter ${what} within the range that was studied: ${min} to ${max}. ` : "";
}

function link(name, update) {
  const [box, slider] = [byId(name), byId(`${name}-slider`)];
  slider.addEventListener("input", () => {
    box.value = Math.min(Math.max(slider.valueAsNumber, box.min), box.max);
    update();
  });
  box.addEventListener("input", () => {
    slider.value = box.value;
    update();
  });
}
