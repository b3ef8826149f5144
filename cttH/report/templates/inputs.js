// What the reports' scripts share: their data, numbers as text, and boxes with sliders.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const percentage = (share) => `${(100 * share).toFixed(1)}%`;

function figure(value) {
  if (value === Infinity) return "none";
  if (data.wholeSteps && Number.isInteger(value)) return value.toLocaleString("en-US");
  if (value >= 1000) return Math.round(value).toLocaleString("en-US");
  return value ? value.toPrecision(4) : "0";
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
  return valueOf(name) === null ? `Enter ${what} within what was studied: ${min} to ${max}. ` : "";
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
