// Draws a page's plots. uPlot supplies the axes, the cursor and zooming; tubes and runs are drawn on its canvas.
"use strict";
(() => {
  const charts = JSON.parse(document.getElementById("charts").textContent);
  const style = getComputedStyle(document.documentElement);
  const palette = (index) => style.getPropertyValue(`--mode${index % 12}`);
  const [ALARM, RUN, OLD] = [style.getPropertyValue("--unsafe"), "#1d2430", "#7b8491"];
  const short = (value) => (value === null ? "unbounded" : String(Number(value.toPrecision(5))));
  const titled = ({ name, unit }) => (unit ? `${name} [${unit}]` : name);

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function key(parent, kind, colour, text) {
    const entry = add(parent, "span");
    add(entry, "i", { className: kind }).style.color = colour;
    entry.append(text);
  }

  // The range of some lists of numbers, with a little room on each side.
  function extent(lists, room) {
    let [lo, hi] = [Infinity, -Infinity];
    for (const list of lists) {
      for (const value of list) {
        if (value !== null) [lo, hi] = [Math.min(lo, value), Math.max(hi, value)];
      }
    }
    if (lo > hi) return [0, 1];
    const pad = hi > lo ? (hi - lo) * room : Math.abs(hi) / 10 || 1;
    return [lo - pad, hi + pad];
  }

  // A scene has `areas` (boxes, as lists of x and y bounds), `lines`, `limits` and `marks`.
  function paint(plot, scene) {
    const { ctx, bbox } = plot;
    const ratio = uPlot.pxRatio;
    const far = (position) => Math.max(-1e5, Math.min(1e5, position));
    const x = (value, side) => far(plot.valToPos(value ?? side * 1e300, "x", true));
    const y = (value, side) => far(plot.valToPos(value ?? side * 1e300, "y", true));
    const stroke = (colour, width, alpha, dash = []) => {
      Object.assign(ctx, { strokeStyle: colour, lineWidth: width * ratio, globalAlpha: alpha });
      ctx.setLineDash(dash.map((length) => length * ratio));
      ctx.stroke();
    };
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    for (const { colour, alpha, parts } of scene.areas) {
      // One path for all boxes of a colour, so that overlaps are no darker.
      ctx.beginPath();
      for (const [xs, ys] of parts) {
        for (let at = 0; at < xs.length; at += 2) {
          const [left, top] = [x(xs[at], -1), y(ys[at + 1], 1)];
          ctx.rect(left - ratio / 2, top - ratio, x(xs[at + 1], 1) - left + ratio, y(ys[at], -1) - top + 2 * ratio);
        }
      }
      Object.assign(ctx, { fillStyle: colour, globalAlpha: alpha });
      ctx.fill();
    }
    for (const { xs, ys, colour, isBold } of scene.lines) {
      ctx.beginPath();
      xs.forEach((value, at) => value !== null && ys[at] !== null && ctx.lineTo(x(value), y(ys[at])));
      stroke(colour, isBold ? 2 : 1, isBold ? 1 : 0.4);
    }
    for (const limit of scene.limits) {
      ctx.beginPath();
      ctx.moveTo(bbox.left, y(limit));
      ctx.lineTo(bbox.left + bbox.width, y(limit));
      stroke(ALARM, 1.5, 1, [6, 4]);
    }
    for (const [across, up] of scene.marks) {
      ctx.beginPath();
      ctx.arc(x(across), y(up), 5 * ratio, 0, 2 * Math.PI);
      stroke(ALARM, 2, 1);
    }
    ctx.restore();
  }

  function draw(figure, scene, { labels, height, xRange, readOff }) {
    const all = (side, name) => [...scene.areas.flatMap((area) => area.parts.map((part) => part[side])), ...scene.lines.map((line) => line[name])];
    const ranges = { x: xRange ?? extent(all(0, "xs"), 0.03), y: extent([...all(1, "ys"), scene.limits], 0.06) };
    const holder = add(figure, "div");
    const caption = add(figure, "figcaption");
    const ticks = (plot, values) => values.map((value) => String(Number(value.toPrecision(8))));
    const axis = (label, size) => ({ label, size, values: ticks, labelFont: "600 13px system-ui", grid: { stroke: "#eceff3", width: 1 } });
    const scale = ([min, max]) => ({ time: false, auto: false, min, max, range: (plot, lo, hi) => [lo ?? min, hi ?? max] });
    const plot = new uPlot({
      width: figure.clientWidth,
      height,
      legend: { show: false },
      scales: { x: scale(ranges.x), y: scale(ranges.y) },
      axes: [axis(labels[0], 32), axis(labels[1], 62)],
      series: [{}, { paths: () => null, points: { show: false } }],
      cursor: { drag: { x: true, y: true, uni: 24 }, points: { show: false }, bind: { dblclick: () => null } },
      hooks: {
        draw: [(plot) => { paint(plot, scene); figure.dataset.drawn = JSON.stringify([plot.scales.x.min, plot.scales.x.max]); }],
        setCursor: [(plot) => {
          const { left, top } = plot.cursor;
          caption.textContent = left >= 0 ? readOff(plot.posToVal(left, "x"), plot.posToVal(top, "y")) : "";
        }],
      },
    }, [ranges.x, ranges.y], holder);
    plot.over.addEventListener("dblclick", () => plot.batch(() => {
      for (const [name, [min, max]] of Object.entries(ranges)) plot.setScale(name, { min, max });
    }));
    new ResizeObserver(() => figure.clientWidth !== plot.width && plot.setSize({ width: figure.clientWidth, height })).observe(figure);
    return () => [plot.destroy(), holder.remove(), caption.remove()];
  }

  const nearest = (times, time) => times.reduce((best, own, at) => (Math.abs(own - time) < Math.abs(times[best] - time) ? at : best), 0);

  // The hull of the boxes that cover a time, as text.
  function boundsAt(bands, column, time) {
    const ends = bands.flatMap((band) => band.bounds[column].filter((_, at) => band.time[at & ~1] <= time && time <= band.time[at | 1]));
    return ends.length === 0 ? null : ends.includes(null) ? "unbounded" : extent([ends], 0).map((end, side) => short(new Set(ends).size > 1 ? end : ends[side])).join(" to ");
  }

  function overTime(figure) {
    const chart = charts[figure.dataset.chart];
    const column = Number(figure.dataset.column);
    const { limits = [], modes = [] } = JSON.parse(figure.dataset.extra);
    const parts = (bands) => bands.map((band) => [band.time, band.bounds[column]]);
    const area = (_, mode) => ({ colour: palette(mode), alpha: modes[mode] === false ? 0.12 : 0.45, parts: parts(chart.tubes.filter((band) => band.mode === mode)) });
    const broken = chart.runs.filter((run) => run.breaks);
    const valueAt = (run, time) => run.values[column][nearest(run.time, time)];
    const readOff = (time, value) => {
      const found = [["tube", boundsAt(chart.tubes, column, time)], ["baseline", boundsAt(chart.baseline, column, time)],
        ...broken.filter((run) => time <= run.time.at(-1)).map((run) => ["counterexample", short(valueAt(run, time))])];
      return [`${short(time)} s, ${short(value)}`, ...found.filter(([, text]) => text).map((pair) => pair.join(" "))].join("  ·  ");
    };
    draw(figure, {
      areas: [{ colour: OLD, alpha: 0.5, parts: parts(chart.baseline) }, ...chart.modes.map(area)],
      lines: chart.runs.map((run) => ({ xs: run.time, ys: run.values[column], colour: run.breaks ? ALARM : RUN, isBold: run.breaks })),
      limits,
      marks: broken.map((run) => [run.breaks[1], valueAt(run, run.breaks[1])]),
    }, { labels: ["time [s]", titled(chart.columns[column])], height: 270, xRange: [0, chart.horizon], readOff });
  }

  // Variables that several models share, such as each car's position, are drawn together, a colour for each model.
  function plane(figure) {
    const chart = charts[figure.dataset.chart];
    const variables = chart.columns.map((column, index) => ({ ...column, index })).filter((column) => column.is_variable);
    const own = ({ name, model }) => (model ? name.slice(model.length + 1) : name);
    const shared = [...new Set(variables.map(own))].filter((name) => variables.filter((column) => own(column) === name).length > 1);
    const choices = [
      ...shared.map((name) => ({ name, text: `${name} of each model`, columns: variables.filter((column) => own(column) === name) })),
      ...variables.map((column) => ({ name: column.name, text: column.name, columns: [column] })),
    ];
    const span = ({ columns }) => extent(columns.flatMap(({ index }) => chart.tubes.map((band) => band.bounds[index])), 0).reduce((lo, hi) => hi - lo);
    const partner = ({ name }) => /x$/.test(name) && choices.find((other) => other.name === name.replace(/x$/, "y"));
    const position = choices.find(partner);
    const singles = choices.slice(shared.length);
    const mate = singles.slice(1).find(({ columns }) => columns[0].model === singles[0].columns[0].model) ?? singles[1];
    const first = (position ? [position, partner(position)] : [singles[0], mate]).sort((a, b) => span(b) - span(a));
    const selects = ["across ", "up "].map((text, side) => {
      const select = add(add(figure, "label", { textContent: text }), "select", { onchange: redraw });
      choices.forEach((choice) => add(select, "option", { textContent: choice.text, selected: choice === first[side] }));
      return select;
    });
    const legend = add(figure, "div", { className: "legend" });
    let erase = () => {};

    function redraw() {
      const [across, up] = selects.map((select) => choices[select.selectedIndex]);
      const belong = (a, b) => a.model === b.model || across.columns.length === 1 || up.columns.length === 1;
      const pairs = across.columns.flatMap((a) => up.columns.filter((b) => belong(a, b)).map((b) => [a.index, b.index, across.columns.length > 1 ? a.model : b.model]));
      const parts = (bands, [a, b]) => bands.map((band) => [band.bounds[a], band.bounds[b]]);
      const areas = pairs.length === 1
        ? chart.modes.map((name, mode) => ({ name, parts: parts(chart.tubes.filter((band) => band.mode === mode), pairs[0]) }))
        : pairs.map((pair) => ({ name: pair[2], parts: parts(chart.tubes, pair) }));
      legend.replaceChildren();
      areas.forEach((area, index) => key(legend, "area", Object.assign(area, { colour: palette(index), alpha: 0.45 }).colour, area.name));
      const each = (runs, make) => runs.flatMap((run) => pairs.map(([a, b]) => make(run, run.values[a], run.values[b])));
      const labels = [across, up].map(({ name, columns }) => titled({ name, unit: columns[0].unit }));
      erase();
      erase = draw(figure, {
        areas,
        lines: each(chart.runs, (run, xs, ys) => ({ xs, ys, colour: run.breaks ? ALARM : RUN, isBold: run.breaks })),
        limits: [],
        marks: each(chart.runs.filter((run) => run.breaks), (run, ...both) => both.map((values) => values[nearest(run.time, run.breaks[1])])),
      }, { labels, height: 320, readOff: (x, y) => `${across.name} ${short(x)}, ${up.name} ${short(y)}` });
    }
    redraw();
  }

  for (const legend of document.querySelectorAll(".legend[data-chart]")) {
    const chart = charts[legend.dataset.chart];
    if (chart.baseline.length) key(legend, "area", OLD, "baseline");
    chart.modes.forEach((name, mode) => key(legend, "area", palette(mode), chart.modes.length > 1 ? name : "tube"));
    if (chart.runs.some((run) => !run.breaks)) key(legend, "line", OLD, "sample runs");
    if (chart.runs.some((run) => run.breaks)) key(legend, "line", ALARM, "counterexample");
    if (chart.runs.length && legend === document.querySelector(".legend")) key(legend, "dashed", ALARM, "limit");
  }
  document.querySelectorAll(".plot").forEach(overTime);
  document.querySelectorAll(".plane").forEach(plane);
})();
