// The plan's cost and the lower bound, over the time of the search.

const duration = (seconds) =>
  seconds < 1 ? `${+(1000 * seconds).toPrecision(3)} ms` : `${+seconds.toPrecision(3)} s`;

function showHistory(history) {
  $("search").hidden = false;
  if (history.length === 0) {
    $("chart").hidden = true;
    $("chart-note").textContent = "A saved plan has no history. Use solve --view to record one.";
    return;
  }
  const first = history.find(({ cost }) => cost !== null);
  const began = first ? `First plan: ${figure(first.cost)} after ${duration(first.seconds)}` : "No plan";
  $("chart-note").textContent = `${began}. Log scale.`;
  $("chart").ariaLabel = `Cost against bound, in ${count(history.length, "report")}`;
  new ResizeObserver(() => drawChart($("chart"), history)).observe($("chart"));
}

function drawChart(canvas, history) {
  const pen = blank(canvas);
  const values = history.flatMap(({ cost, bound }) => [cost ?? bound, bound]);
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const end = history.at(-1).seconds;
  const [left, top] = [pen.measureText(figure(high)).width + 10, 8];
  const [right, bottom] = [canvas.clientWidth - 6, canvas.clientHeight - 22];
  const x = (seconds) => left + ((right - left) * seconds) / (end || 1);
  // Logarithmic, or a poor first plan would flatten all that follows it.
  const span = Math.log1p(high - low);
  const y = (value) => bottom - (bottom - top) * (span ? Math.log1p(value - low) / span : 0.5);

  pen.textAlign = "right";
  for (const value of new Set([0, 1, 2, 3].map((tick) => low + Math.round(Math.expm1((span * tick) / 3))))) {
    paint(pen, { stroke: COLOURS.line }, () =>
      polyline(pen, [
        [left, y(value)],
        [right, y(value)],
      ]),
    );
    label(pen, figure(value), [left - 7, y(value)], COLOURS.faint);
  }
  label(pen, duration(end), [right, bottom + 14], COLOURS.faint);
  pen.textAlign = "center";
  label(pen, "0", [left, bottom + 14], COLOURS.faint);
  for (const [key, colour, offset] of [
    ["bound", PALETTE[1], 26],
    ["cost", PALETTE[0], -26],
  ]) {
    const points = history
      .filter((report) => report[key] !== null)
      .map((report) => [x(report.seconds), y(report[key])]);
    // Each value holds until the next report.
    const stairs = points.flatMap((point, index) => [[point[0], points[Math.max(0, index - 1)][1]], point]);
    paint(pen, { stroke: colour, width: 2 }, () => polyline(pen, stairs));
    paint(pen, { fill: colour }, () => points.slice(-1).forEach((point) => disc(pen, point, 3)));
    label(pen, `● ${key}`, [(left + right) / 2 + offset, bottom + 14], colour);
  }
}
