// The plots are whole without this script. It adds zoom, read-off, the choice of path and view, and one variable against another.
"use strict";
(() => {
  const FINE = 40000; // The side of the square on which curves are drawn.
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const scaleOf = (figure) => JSON.parse(figure.dataset.scale);
  const mix = (from, to, share) => from + (to - from) * share;

  function add(parent, tag, attributes = {}, text = "") {
    const element = parent instanceof SVGElement ? document.createElementNS(parent.namespaceURI, tag) : document.createElement(tag);
    Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
    element.textContent = text;
    return parent.appendChild(element);
  }

  // A value with no more digits than its plot can tell.
  function short(value, span) {
    const unit = 10 ** Math.ceil(Math.log10(span / 5000));
    return String(Number((Math.round(value / unit) * unit).toPrecision(10)));
  }

  // The lowest and highest value of a layer at each place, or null where it has none.
  function reader(layer, [left, right, bottom, top]) {
    const edges = all("polygon, polyline", layer).flatMap((shape) => {
      const points = shape.getAttribute("points").trim().split(" ").map((pair) => pair.split(",").map(Number));
      return points.map((point, at) => [point, points[at + 1] ?? (shape.tagName === "polygon" ? points[0] : point)]);
    });
    return (place) => {
      const x = Math.round((FINE * (place - left)) / (right - left));
      const crossing = edges.filter(([[a], [b]]) => Math.min(a, b) <= x && x <= Math.max(a, b));
      const heights = crossing.flatMap(([[a, from], [b, to]]) => (a === b ? [from, to] : [mix(from, to, (x - a) / (b - a))]));
      return heights.length ? [Math.max(...heights), Math.min(...heights)].map((y) => mix(top, bottom, y / FINE)) : null;
    };
  }

  function ticks(lo, hi, most) {
    const unit = 10 ** Math.floor(Math.log10((hi - lo) / most));
    const step = unit * [1, 2, 5, 10].find((factor) => factor * unit * most >= hi - lo);
    const size = Math.max(-lo, hi);
    const written = (value) => (value === 0 || (size >= 1e-2 && size < 1e7) ? value : value.toExponential().replace("+", ""));
    const values = Array.from({ length: most + 1 }, (_, index) => (Math.ceil(lo / step) + index) * step);
    return values.filter((value) => value <= hi).map((value) => [(value - lo) / (hi - lo), written(Number(value.toPrecision(10)))]);
  }

  // Shows a part of a plot, given as its left, right, bottom and top values.
  function show(figure, part) {
    const [left, right, bottom, top] = scaleOf(figure);
    const [xs, ys] = [FINE / (right - left), FINE / (top - bottom)];
    const view = [(part[0] - left) * xs, (top - part[3]) * ys, (part[1] - part[0]) * xs, (part[3] - part[2]) * ys];
    figure.querySelector(".data").setAttribute("viewBox", view.join(" "));
    figure.dataset.shown = JSON.stringify(part);
    const [frame, box] = [figure.querySelector(".frame"), figure.querySelector(".edge")];
    const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => Number(box.getAttribute(name)));
    frame.replaceChildren();
    for (const [share, value] of ticks(part[0], part[1], 7)) {
      add(frame, "path", { d: `M${x + share * width} ${y}v${height}` });
      add(frame, "text", { x: x + share * width, y: y + height + 17, "text-anchor": "middle" }, value);
    }
    for (const [share, value] of ticks(part[2], part[3], 6)) {
      add(frame, "path", { d: `M${x} ${y + (1 - share) * height}h${width}` });
      add(frame, "text", { x: x - 6, y: y + (1 - share) * height + 4, "text-anchor": "end" }, value);
    }
  }

  function enliven(figure) {
    const [picture, box, output] = [".plot", ".edge", "output"].map((selector) => figure.querySelector(selector));
    const shown = () => JSON.parse(figure.dataset.shown);
    const shares = ({ clientX, clientY }) => {
      const { x, y, width, height } = box.getBoundingClientRect();
      return [(clientX - x) / width, (clientY - y) / height].map((share) => Math.min(1, Math.max(0, share)));
    };
    const values = ([across, down], [left, right, bottom, top] = shown()) => [mix(left, right, across), mix(top, bottom, down)];
    // A drag that is nearly level or upright zooms along one axis.
    const dragged = (from, to) => [0, 1].map((axis) => (Math.abs(from[axis] - to[axis]) < 0.04 ? [0, 1] : [from[axis], to[axis]].sort((a, b) => a - b)));
    const readers = new Map();
    let [start, selection] = [null, null];

    function readOff([x, y]) {
      const [left, right, bottom, top] = scaleOf(figure);
      const layers = all("g[data-name]:not(.hidden)", figure).map((layer) => {
        readers.set(layer, readers.get(layer) ?? reader(layer, scaleOf(figure)));
        const ends = readers.get(layer)(x)?.map((end) => short(end, top - bottom));
        return ends && [layer.dataset.name, layer.matches(".strip") ? "" : [...new Set(ends)].join(" to ")].join(" ");
      });
      return [`${short(x, right - left)}, ${short(y, top - bottom)}`, ...new Set(layers.filter(Boolean))].join(" · ");
    }

    picture.onpointerdown = (event) => {
      [start, selection] = [shares(event), selection ?? add(picture, "rect", { class: "selection" })];
      picture.setPointerCapture(event.pointerId);
    };
    picture.onpointermove = (event) => {
      output.textContent = readOff(values(shares(event)));
      if (!start) return;
      const { x, y, width, height } = box.getBBox();
      const [across, down] = dragged(start, shares(event));
      const place = { x: x + across[0] * width, y: y + down[0] * height, width: (across[1] - across[0]) * width, height: (down[1] - down[0]) * height };
      Object.entries(place).forEach(([name, value]) => selection.setAttribute(name, value));
    };
    picture.onpointerup = picture.onpointercancel = (event) => {
      if (!start) return;
      const [across, down] = dragged(start, shares(event));
      const [[left, top], [right, bottom]] = [0, 1].map((end) => values([across[end], down[end]]));
      const scale = scaleOf(figure);
      const canTell = right - left > (scale[1] - scale[0]) / 2000 && top - bottom > (scale[3] - scale[2]) / 2000;
      selection.remove();
      [start, selection] = [null, null];
      if (event.type === "pointerup" && canTell && across[1] - across[0] + down[1] - down[0] < 2) show(figure, [left, right, bottom, top]);
    };
    picture.onpointerleave = () => (output.textContent = "");
    picture.ondblclick = () => show(figure, scaleOf(figure));
  }

  // Built from the plots over time. Variables that several models share, such as each car's position, are drawn together.
  function plane(section) {
    const variables = all("figure[data-variable]").map((figure) => {
      const { variable, model } = figure.dataset;
      return { figure, model, name: variable, own: model ? variable.slice(model.length + 1) : variable, title: figure.querySelector("figcaption").textContent };
    });
    const named = (own) => variables.filter((other) => other.own === own);
    const shared = [...new Set(variables.map(({ own }) => own))].filter((own) => named(own).length > 1);
    const singles = variables.map((one) => ({ name: one.name, text: one.name, members: [one] }));
    const choices = [...shared.map((own) => ({ name: own, text: `${own} of each model`, members: named(own) })), ...singles];
    const hull = (members) => [Math.min(...members.map(({ figure }) => scaleOf(figure)[2])), Math.max(...members.map(({ figure }) => scaleOf(figure)[3]))];
    const span = ({ members }) => hull(members).reduce((lo, hi) => hi - lo);
    const partner = ({ name }) => name.endsWith("x") && choices.find((other) => other.name === `${name.slice(0, -1)}y`);
    const position = choices.find(partner);
    const mate = singles.slice(1).find(({ members }) => members[0].model === variables[0].model) ?? singles[1];
    const first = (position ? [position, partner(position)] : [singles[0], mate]).sort((a, b) => span(b) - span(a));
    const controls = add(section, "p", { class: "screen" });
    const selects = ["across ", "up "].map((text, side) => {
      const select = add(add(controls, "label", {}, text), "select");
      choices.forEach((choice) => (add(select, "option", {}, choice.text).selected = choice === first[side]));
      select.onchange = draw;
      return select;
    });
    const [legend, holder] = [add(section, "div", { class: "legend" }), add(section, "div")];

    // The tube of all paths together would be read as one band, so each path's own is taken.
    function layersOf(figure, selector) {
      const isJoint = figure.querySelector(`${selector}[data-routes="all"]:not(.hidden)`) && selector === ".tube";
      return all(isJoint ? `${selector}.hidden` : `${selector}:not(.hidden)`, figure);
    }

    function draw() {
      const [across, up] = selects.map((select) => choices[select.selectedIndex]);
      const belong = (a, b) => a.model === b.model || across.members.length === 1 || up.members.length === 1;
      const pairs = across.members.flatMap((a) => up.members.filter((b) => belong(a, b)).map((b) => [a, b]));
      const [figure, scale] = [variables[0].figure.cloneNode(true), [...hull(across.members), ...hull(up.members)]];
      const titles = [across, up].map(({ name, members: [one] }) => one.title.replace(one.name, () => name));
      delete figure.dataset.variable;
      figure.dataset.scale = JSON.stringify(scale);
      [".across", "figcaption"].forEach((selector, side) => (figure.querySelector(selector).textContent = titles[side]));
      figure.querySelector(".plot").setAttribute("aria-label", `${titles[1]} against ${titles[0]}`);
      const data = figure.querySelector(".data");
      [data, legend].forEach((element) => element.replaceChildren());
      holder.replaceChildren(figure);
      const at = (x, y) => `${(FINE * (x - scale[0])) / (scale[1] - scale[0])} ${(FINE * (scale[3] - y)) / (scale[3] - scale[2])}`;
      const [start, end] = scaleOf(variables[0].figure);
      const times = Array.from({ length: 1001 }, (_, index) => mix(start, end, index / 1000));
      for (const selector of [".tube", ".run", ".broken"]) {
        pairs.forEach((pair, index) => {
          const [xs, ys] = pair.map((one) => layersOf(one.figure, selector).map((layer) => reader(layer, scaleOf(one.figure))));
          const colour = pairs.length > 1 && selector === ".tube" ? ` mode${index % 12}` : "";
          const group = add(data, "g", { class: selector.slice(1) + colour });
          xs.slice(0, ys.length).forEach((readX, layer) => {
            const known = times.map((time) => [readX(time), ys[layer](time)]).filter(([x, y]) => x && y);
            const boxes = () => known.map(([x, y]) => `M${at(x[0], y[0])}L${at(x[1], y[0])} ${at(x[1], y[1])} ${at(x[0], y[1])}z`).join("");
            if (selector === ".tube") add(group, "path", { d: boxes(), fill: "currentColor" });
            else if (known.length) add(group, "path", { d: `M${known.map(([x, y]) => at(x[0], y[0])).join(" ")}` });
          });
          if (colour) add(legend, "span").append(add(legend, "i", { class: `tube${colour}` }), pair[across.members.length > 1 ? 0 : 1].model);
        });
      }
      show(figure, scale);
      enliven(figure);
    }
    draw();
    return draw;
  }

  all("figure").forEach(enliven);
  const redraw = all("#plane").map(plane);
  for (const select of all("#route")) {
    select.onchange = () => {
      all("[data-routes]").forEach((layer) => layer.classList.toggle("hidden", !layer.dataset.routes.split(" ").includes(select.value)));
      redraw.forEach((draw) => draw());
    };
  }
  for (const choice of all("input[name=view]")) {
    choice.onchange = () => all("[data-view]").forEach((view) => view.classList.toggle("hidden", view.dataset.view !== choice.value));
  }
})();
