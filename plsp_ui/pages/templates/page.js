"use strict";
// Draws the charts, and keeps those of one axis at the same zoom. Users' text arrives escaped for Plotly.
(() => {
  const NARROW = 600;
  const data = JSON.parse(document.getElementById("data").textContent);
  const axes = data.axes.map((axis, index) => ({
    whole: axis.whole,
    end: axis.end,
    range: axis.whole,
    ticks: axis.ticks.map(([period, start, end, text, width]) => ({ period, start, end, text, width })),
    toolbar: document.querySelector(`.toolbar[data-axis="${index}"]`),
  }));
  const charts = data.charts.map((chart, index) => ({
    ...chart,
    axis: axes[chart.axis],
    element: document.getElementById(`chart-${index}`),
  }));

  // A mere sliver of a period at the edge of the view does not count.
  function ticksInView({ ticks, range: [from, to] }) {
    return ticks.filter(({ start, end }) => {
      const seen = Math.min(end, to) - Math.max(start, from);
      return seen > Math.min((end - start) / 3, (to - from) / 10);
    });
  }

  // As many periods are named and ruled as there is room for.
  function fit({ layout, axis, element }) {
    const size = Number(element.clientWidth < NARROW);
    layout.width = element.clientWidth;
    delete layout.legend.title; // It names the machine, and on the page a heading does that.
    layout.margin.l = layout.meta.margins[size];
    if (layout.meta.rows) layout.yaxis.ticktext = layout.meta.rows[size];
    layout.meta.titles?.[size].forEach((text, index) => (layout.annotations[index].text = text));
    const [from, to] = axis.range;
    const pixels = layout.width - layout.margin.l - layout.margin.r;
    const scale = pixels / (to - from);
    const ticks = ticksInView(axis);
    const middle = (tick) => (Math.max(tick.start, from) + Math.min(tick.end, to)) / 2;
    const named = [];
    for (const tick of ticks) {
      const last = named.at(-1);
      const fits = (to - middle(tick)) * scale + layout.margin.r >= tick.width / 2 - 7;
      if (fits && (!last || (middle(tick) - middle(last)) * scale >= (tick.width + last.width) / 2)) named.push(tick);
    }
    const ruled = ticks.length <= pixels / 8 ? ticks.flatMap((tick) => [tick.start, tick.end]) : named.map((tick) => tick.start);
    Object.assign(layout.xaxis, {
      range: [from, to],
      autorange: false,
      tickvals: named.map(middle),
      ticktext: named.map((tick) => tick.text),
    });
    layout.xaxis.minor.tickvals = [...new Set([...ruled, axis.end])];
    for (const shape of layout.shapes.filter((each) => each.name === "closed")) {
      shape.line.width = Math.max(2, Math.min(12, pixels / Math.max(ticks.length, 1) / 3));
    }
    // Plotly.react takes a layout that is the same object for one that has not changed.
    return structuredClone(layout);
  }

  // Plotly draws every bar and its text, also out of sight, and that takes seconds where there are thousands.
  function barsInView(trace, [from, to], hasRoomForText) {
    if (!trace.base || Array.isArray(trace.marker.color)) return trace;
    const isSeen = (_, index) => trace.base[index] <= to && trace.base[index] + trace.x[index] >= from;
    const columns = ["base", "x", "y", "text", "hovertext"].filter((key) => key in trace && trace.base.length > 100);
    const seen = Object.fromEntries(columns.map((key) => [key, trace[key].filter(isSeen)]));
    return { ...trace, ...seen, ...(hasRoomForText ? {} : { text: undefined }) };
  }

  // A cell narrower than a pixel would vanish, and its risk with it. So neighbours merge, and the riskiest speaks for them.
  function cellsInSight(trace, pixelsPerUnit) {
    const size = Math.ceil(3 / (pixelsPerUnit * (trace.x[1] - trace.x[0])));
    if (size <= 1) return trace;
    const starts = [...trace.z[0].keys()].filter((index) => index % size === 0);
    const riskiest = trace.z.map((row) => starts.map((start) => row.indexOf(Math.max(...row.slice(start, start + size)), start)));
    const pick = (rows) => rows.map((row, index) => riskiest[index].map((cell) => row[cell]));
    const x = [...starts.map((start) => trace.x[start]), trace.x.at(-1)];
    return { ...trace, x, xgap: 0, z: pick(trace.z), hovertext: pick(trace.hovertext), text: trace.text && pick(trace.text) };
  }

  function draw(chart) {
    const isFirst = !chart.element.data;
    const config = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false };
    // On a touch screen, dragging has to scroll the page.
    if (matchMedia("(pointer: coarse)").matches) chart.layout.dragmode = false;
    chart.isStale = false;
    const layout = fit(chart);
    const [from, to] = chart.axis.range;
    const pixels = layout.width - layout.margin.l - layout.margin.r;
    const hasRoomForText = ticksInView(chart.axis).length < pixels / 14;
    const traces = chart.data.map((trace) =>
      trace.type === "heatmap" ? cellsInSight(trace, pixels / (to - from)) : barsInView(trace, [from, to], hasRoomForText),
    );
    Plotly.react(chart.element, traces, layout, config);
    if (!isFirst) return;
    chart.element.on("plotly_doubleclick", () => zoom(chart.axis, chart.axis.whole));
    chart.element.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change) zoom(chart.axis, [change["xaxis.range[0]"], change["xaxis.range[1]"]]);
    });
  }

  // The charts in sight are drawn first, and the others one at a time, so that a large page keeps responding.
  function drawStale() {
    const distance = ({ element }) => Math.abs(element.getBoundingClientRect().top);
    const [next] = charts.filter((chart) => chart.isStale).sort((one, other) => distance(one) - distance(other));
    document.body.setAttribute("aria-busy", Boolean(next));
    if (!next) return;
    draw(next);
    setTimeout(drawStale);
  }

  function refresh(stale) {
    for (const chart of stale) chart.isStale = true;
    drawStale();
  }

  function describe(axis) {
    const ticks = ticksInView(axis);
    const output = axis.toolbar.querySelector("output");
    const [first, last] = [ticks.at(0)?.period, ticks.at(-1)?.period];
    const isWhole = axis.range[0] <= 0 && axis.range[1] >= axis.end;
    output.className = isWhole ? "hint" : "";
    if (isWhole) output.textContent = "Drag across a chart to zoom. Point at it for exact figures.";
    else if (!ticks.length) output.textContent = "";
    else output.textContent = first === last ? `Showing period ${first}` : `Showing periods ${first} to ${last}`;
  }

  function zoom(axis, [from, to], finding) {
    const [least, most] = axis.whole;
    const span = Math.min(Math.max(to - from, (most - least) * 1e-9), most - least);
    const start = Math.min(Math.max(from, least), most - span);
    axis.range = span < most - least ? [start, start + span] : axis.whole;
    describe(axis);
    const chosen = axis.toolbar.querySelector(".chosen");
    chosen.hidden = !finding;
    chosen.textContent = finding ? `${finding.querySelector("strong").textContent}: ${finding.querySelector(".message").textContent}` : "";
    for (const each of document.querySelectorAll(".finding[aria-current]")) each.removeAttribute("aria-current");
    finding?.setAttribute("aria-current", "true");
    if (finding) scrollTo(finding, axis);
    refresh(charts.filter((chart) => chart.axis === axis));
  }

  // Brings the finding's row into sight, below the toolbar.
  function scrollTo(finding, axis) {
    const { element, layout } = charts[finding.dataset.chart];
    const rows = layout.meta.rows?.[0].length ?? layout.annotations.length;
    const box = element.getBoundingClientRect();
    const top = box.top - axis.toolbar.offsetHeight - 36;
    const below = box.top + (box.height * (Number(finding.dataset.row) + 1)) / rows + 50 - innerHeight;
    if (top < 0 || box.bottom > innerHeight) scrollBy(0, Math.max(top, below));
  }

  for (const finding of document.querySelectorAll(".finding[data-from]")) {
    finding.addEventListener("click", () => {
      const [from, to] = [Number(finding.dataset.from), Number(finding.dataset.to)];
      const axis = axes[finding.dataset.axis];
      const room = (to - from) * 0.015;
      zoom(axis, to > from ? [from - room, to + room] : axis.whole, finding);
    });
  }

  for (const axis of axes) {
    describe(axis);
    for (const button of axis.toolbar.querySelectorAll("button")) {
      button.addEventListener("click", () => {
        const [from, to] = axis.range;
        const middle = (from + to) / 2 + (to - from) * Number(button.dataset.move ?? 0);
        const half = ((to - from) / 2) * Number(button.dataset.scale ?? 1);
        zoom(axis, Number.isFinite(half) ? [middle - half, middle + half] : axis.whole);
      });
    }
  }

  const resized = () => charts.filter(({ element, layout }) => element.clientWidth && element.clientWidth !== layout.width);
  addEventListener("beforeprint", () => {
    document.body.classList.add("printing");
    charts.forEach(draw);
  });
  addEventListener("afterprint", () => {
    document.body.classList.remove("printing");
    refresh(charts);
  });
  new ResizeObserver(() =>
    setTimeout(() => {
      refresh(resized());
      // In a notebook, the page lies in a frame.
      if (window.frameElement) frameElement.style.height = `${document.documentElement.offsetHeight + 4}px`;
    }),
  ).observe(document.documentElement);
  refresh(resized());
})();
