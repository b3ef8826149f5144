// Drawn at the page's own width, so that labels keep their size on a phone.

const COLOURS = ["#440154", "#3b528b", "#1f7f86", "#2f8f4e", "#7a8a12"];

function shape(parent, name, attributes, text) {
  const element = document.createElementNS(parent.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  parent.append(element);
}

function roundStep(span, count) {
  const size = 10 ** Math.floor(Math.log10(span / count));
  return size * [1, 2, 5, 10].find((factor) => span / (size * factor) <= count);
}

function ticks(low, high, count) {
  const step = roundStep(high - low, count);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, place) => tidy((first + place) * step));
}

// Clears the picture, draws its grid, and gives the scales.
function axes(svg, [left, right], [floor, ceiling], titles, height) {
  const width = svg.clientWidth || 640;
  const edge = { left: 52, right: width - 52, top: 28, bottom: height - 44 };
  const x = (value) => edge.left + ((edge.right - edge.left) * (value - left)) / (right - left);
  const y = (value) => edge.bottom - ((edge.bottom - edge.top) * (Math.min(value, ceiling) - floor)) / (ceiling - floor);

  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  for (const value of ticks(floor, ceiling, height / 45)) {
    shape(svg, "line", { x1: edge.left, x2: edge.right, y1: y(value), y2: y(value), stroke: "#e3e7eb" });
    shape(svg, "text", { x: edge.left - 6, y: y(value) + 4, "text-anchor": "end" }, value);
  }
  for (const value of ticks(left, right, Math.max(width / 90, 5))) {
    shape(svg, "line", { x1: x(value), x2: x(value), y1: edge.top, y2: edge.bottom, stroke: "#e3e7eb" });
    shape(svg, "text", { x: x(value), y: edge.bottom + 18, "text-anchor": "middle" }, value);
  }
  shape(svg, "text", { x: width / 2, y: height - 6, "text-anchor": "middle" }, titles[0]);
  shape(svg, "text", { x: 0, y: 14 }, titles[1]);
  return [x, y];
}

const mark = (svg, cx, cy) => shape(svg, "circle", { cx, cy, r: 6, fill: "#d55e00", stroke: "#fff", "stroke-width": 2 });

// Each line has values at the rates, and may have a label and a band from low to high.
function chart(svg, rates, lines, titles, dot, height, fromZero = false, demand = null) {
  // A lead time is infinite where too many jobs are lost. Its line ends there.
  const finite = lines.flatMap((line) => [line.low ?? [], line.values, line.high ?? []].flat()).filter(Number.isFinite);
  const [least, most] = finite.length ? [fromZero ? 0 : Math.min(...finite), Math.max(...finite)] : [0, 1];
  const room = 0.05 * (most - least) || 0.1 * most || 1;
  const [x, y] = axes(svg, [rates[0], rates.at(-1)], [Math.max(least - room, 0), most + room], titles, height);
  const points = (values) => values.map((value, place) => `${x(rates[place])},${y(value)}`);

  if (demand) {
    const onTheRight = demand > (rates[0] + rates.at(-1)) / 2;
    shape(svg, "line", { x1: x(demand), x2: x(demand), y1: y(most + room), y2: y(Math.max(least - room, 0)), stroke: "#525a65", "stroke-dasharray": "5 4" });
    shape(svg, "text", { x: x(demand) + (onTheRight ? -6 : 6), y: y(most + room) + 14, "text-anchor": onTheRight ? "end" : "start" }, "today's demand");
  }

  let labelHeight = 0;
  lines.forEach((line, place) => {
    const colour = COLOURS[place % COLOURS.length];
    if (line.low) {
      const outline = [...points(line.low), ...points(line.high).reverse()];
      shape(svg, "polygon", { points: outline.join(" "), fill: colour, opacity: 0.18 });
    }
    shape(svg, "polyline", { points: points(line.values).filter((_, at) => line.values[at] < Infinity).join(" "), fill: "none", stroke: colour, "stroke-width": 2 });
    const last = line.values.findLastIndex(Number.isFinite);
    if (last < 0) return;
    const atEdge = last === rates.length - 1;
    if (atEdge) labelHeight = Math.max(y(line.values[last]) + 4, labelHeight + 14);
    shape(svg, "text", { x: x(rates[last]) + 8, y: atEdge ? labelHeight : y(line.values[last]) + 4, style: `fill: ${colour}` }, line.label ?? "");
  });
  if (dot && dot[1] < Infinity) mark(svg, x(dot[0]), y(dot[1]));
}
