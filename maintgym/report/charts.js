// The page's charts, drawn by plotly.js. All of them have working time across.
"use strict";

const MARGIN = { r: 20, t: 30, b: 45 };
const LETTER = 6.6; // pixels across, at the labels' size
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  displayModeBar: true,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

// Plotly reads a few HTML tags in its texts, and users' names must stay text.
const literal = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const clipped = (text) => (text.length > 90 ? text.slice(0, 89) + "…" : text);

function baseLayout(axis, range, height) {
  return {
    height,
    margin: MARGIN,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12 },
    hoverlabel: { bgcolor: "white", align: "left", font: { color: "#1d2630" } },
    xaxis: { type: "linear", range, title: { text: axis.title }, zeroline: false, showgrid: true, tickangle: 0 },
  };
}

// The calendar's marks that fit between two times: hours if there is room, else days.
function ticks(axis, [from, to], width) {
  if (!axis.days) return {};
  const room = Math.max(2, Math.floor(width / 90));
  const inside = (marks) => marks.filter(([time]) => time >= from && time <= to);
  const byDay = !axis.hours.length || inside(axis.days).length > room / 3;
  let marks = inside(byDay ? axis.days : axis.hours);
  const stride = Math.ceil(marks.length / room);
  marks = marks.filter((_, index) => index % stride === 0);
  return { "xaxis.tickvals": marks.map(([time]) => time), "xaxis.ticktext": marks.map(([, text]) => text.replace("|", "<br>")) };
}

// Draws a chart, and calls `changes(range, width)` for the layout to go with each new view.
async function draw(chart, traces, layout, config, changes) {
  await Plotly.newPlot(chart, traces, layout, config);
  let shown = "";
  async function refresh() {
    const range = chart.layout.xaxis.range;
    const width = chart.querySelector(".nsewdrag").getBoundingClientRect().width;
    if (shown === `${range} ${width}`) return;
    shown = `${range} ${width}`;
    await Plotly.relayout(chart, await changes(range, width));
    // With a view box, the chart shrinks to the paper's width when it is printed.
    for (const svg of chart.querySelectorAll(".main-svg")) {
      svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    }
    chart.dataset.drawn = shown;
  }
  chart.on("plotly_relayout", refresh);
  await refresh();
}

function barTrace(bars, [kind, color]) {
  const own = bars.filter((bar) => bar.kind === kind);
  return {
    type: "bar",
    orientation: "h",
    name: kind,
    width: 0.7,
    y: own.map((bar) => bar.lane),
    base: own.map((bar) => bar.begins),
    x: own.map((bar) => bar.ends - bar.begins),
    marker: { color, line: { color: kind === "PM" ? color : "#33475b", width: bars.length > 600 ? 0.2 : 0.7 } },
    hoverinfo: "text",
    hovertext: own.map(({ lines }) => {
      const [first, ...rest] = lines.map(clipped).map(literal);
      return [`<b>${first}</b>`, ...rest].join("<br>");
    }),
  };
}

// For each job in view, the longest of its labels that fits.
function labels(bars, [from, to], width) {
  const found = { x: [], y: [], text: [] };
  for (const bar of bars) {
    const left = Math.max(bar.begins, from);
    const right = Math.min(bar.ends, to);
    const label = bar.labels?.find((text) => text.length * LETTER + 2 <= ((right - left) / (to - from)) * width);
    if (label) {
      found.x.push((left + right) / 2);
      found.y.push(bar.lane);
      found.text.push(literal(label));
    }
  }
  return { x: [found.x], y: [found.y], text: [found.text] };
}

// Zooms to the first order whose name or details hold what was typed, and marks its due date.
function find(chart, bars, input, whole) {
  const wanted = input.value.trim().toLowerCase();
  const jobs = wanted ? bars.filter((bar) => bar.name) : [];
  const bar =
    jobs.find((job) => job.name.toLowerCase() === wanted) ??
    jobs.find((job) => job.name.toLowerCase().includes(wanted)) ??
    jobs.find((job) => job.lines.join(" ").toLowerCase().includes(wanted));
  input.nextElementSibling.textContent = bar ? bar.lines.join(" · ") : wanted && "No such order.";
  if (!bar) return Plotly.relayout(chart, { "xaxis.range": [...whole], shapes: [] });
  const around = 4 * (bar.ends - bar.begins);
  const lane = { y0: bar.lane - 0.42, y1: bar.lane + 0.42 };
  const shapes = [{ type: "rect", x0: bar.begins, x1: bar.ends, ...lane, line: { color: "black", width: 3 } }];
  if (bar.due != null) shapes.push({ type: "line", x0: bar.due, x1: bar.due, ...lane, line: { dash: "dot" } });
  const range = [Math.max(whole[0], bar.begins - around), Math.min(whole[1], bar.ends + around)];
  return Plotly.relayout(chart, { "xaxis.range": range, shapes });
}

function gantt(chart, { lanes, colours, bars, axis }) {
  const whole = [0, 1.01 * bars.reduce((last, bar) => Math.max(last, bar.ends), 0)];
  const traces = colours.map((look) => barTrace(bars, look)).filter((trace) => trace.x.length);
  const text = { type: "scatter", mode: "text", x: [], y: [], hoverinfo: "skip", showlegend: false };
  text.textfont = { size: 11, color: "#10202c" };
  const layout = {
    ...baseLayout(axis, [...whole], 110 + lanes.length * Math.min(70, Math.max(18, 480 / lanes.length))),
    barmode: "overlay",
    hovermode: "closest",
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    yaxis: {
      type: "linear",
      range: [lanes.length - 0.5, -0.5],
      tickvals: lanes.map((_, lane) => lane),
      ticktext: lanes.map((name) => literal(name) + " "),
      fixedrange: true,
      automargin: true,
      showgrid: false,
      zeroline: false,
    },
  };
  const input = chart.parentElement.querySelector("input");
  input.addEventListener("input", () => find(chart, bars, input, whole));
  return draw(chart, [...traces, text], layout, CONFIG, async (range, width) => {
    await Plotly.restyle(chart, labels(bars, range, width), traces.length);
    return ticks(axis, range, width);
  });
}

function spread(chart, { edges, shares, lines, marks, axis }) {
  const step = edges[1] - edges[0];
  const trace = {
    type: "bar",
    x: shares.map((_, bin) => edges[bin] + step / 2),
    y: shares,
    width: 0.92 * step,
    marker: { color: "#56B4E9" },
    hoverinfo: "text",
    hovertext: lines.map((line, bin) => `${line}: ${(100 * shares[bin]).toFixed(1)}%`),
  };
  const layout = {
    ...baseLayout(axis, [edges[0] - step, edges.at(-1) + step], 270),
    yaxis: { tickformat: ".0%", fixedrange: true },
    shapes: marks.map(([x]) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { dash: "dash", width: 1.5 } })),
    annotations: marks.map(([x, text], index) => ({
      x, text, yref: "paper", y: 1, yanchor: "bottom", xanchor: index ? "left" : "right", showarrow: false,
    })),
  };
  return draw(chart, [trace], layout, { ...CONFIG, displayModeBar: false }, (range, width) => ticks(axis, range, width));
}

for (const chart of document.querySelectorAll(".chart")) {
  ({ gantt, spread })[chart.dataset.kind](chart, JSON.parse(chart.nextElementSibling.textContent));
}
