// Reads the scene, and joins the parts of the page.

const scene = JSON.parse($("data").textContent);
const site = scene.map.rows ? new GridSite(scene.map) : new RoadmapSite(scene.map);
const robots = scene.robots.map((robot, index) => new Robot(robot, index));
const marks = locateMarks(scene, site, robots);
const heat = new Heat(site, robots);
const hasPaths = robots.some((robot) => robot.hasPath);
const makespan = robots.reduce((most, robot) => Math.max(most, robot.cost), 0);
const view = { chosen: [], mark: null, heat: null, isGroundStale: true, isDue: false };

// Any number of changes in one frame cost one drawing.
function redraw({ ground: withGround = false } = {}) {
  view.isGroundStale ||= withGround;
  if (view.isDue) return;
  view.isDue = true;
  requestAnimationFrame(() => {
    camera.measure();
    if (view.isGroundStale) ground.draw(view.heat);
    traffic.draw(player.time, view.chosen, view.mark);
    view.isDue = view.isGroundStale = false;
  });
}

function select(robot, mark = null) {
  Object.assign(view, { mark, chosen: mark?.involved ?? (robot ? [robot] : []) });
  roster.show(robot);
  markPanel.show(mark);
  if (mark) player.seek(mark.step);
  if (mark || robot) {
    camera.reveal(mark?.point ?? robot.pointAt(site, player.time));
    $(mark ? "mark" : "robot").scrollIntoView({ block: "nearest" });
  }
  redraw();
}

// What is under a pixel: a mark of this step, else a robot, else any mark.
function pick(x, y) {
  const nearest = (items, pointOf) => {
    let [best, reach] = [null, Math.max(8, camera.radius + 2)];
    for (const item of items) {
      const [itemX, itemY] = camera.toScreen(pointOf(item));
      const distance = Math.hypot(itemX - x, itemY - y);
      if (distance < reach) [best, reach] = [item, distance];
    }
    return best;
  };
  const due = nearest(traffic.marksAt.get(Math.round(player.time)) ?? [], (mark) => mark.point);
  const present = due ? [] : robots.filter((robot) => !robot.hasLeft(player.time));
  const robot = nearest(present, (robot) => robot.pointAt(site, player.time));
  return [robot, robot ? null : (due ?? nearest(marks, (mark) => mark.point))];
}

function showTip(x, y) {
  const [[robot, mark], place] = [pick(x, y), site.placeAt(...camera.toSite(x, y))];
  const parts = [robot?.id ?? (mark && markPanel.describe(mark))];
  if (place !== NOWHERE && !mark) parts.push(site.name(place));
  if (place !== NOWHERE && view.heat)
    parts.push(`${count(heat.steps[place], "step")}, ${count(heat.waits[place], "wait")}`);
  $("tip").textContent = parts.filter(Boolean).join(" · ");
  $("tip").hidden = !$("tip").textContent;
  $("traffic").classList.toggle("over", Boolean(robot ?? mark));
}

function toggleHeat() {
  view.heat = view.heat || !hasPaths ? null : heat;
  $("heat").ariaPressed = Boolean(view.heat);
  $("heat-key").hidden = !view.heat;
  redraw({ ground: true });
}

function showSummary() {
  const cost = robots.reduce((sum, robot) => sum + robot.cost, 0);
  const bound = scene.lowerBound;
  const figures = [
    ["Robots", figure(robots.length)],
    ["Sum of costs", hasPaths && figure(cost)],
    ["Lower bound", bound !== null && figure(bound)],
    ["Gap", hasPaths && bound > 0 && cost > bound && `${((100 * (cost - bound)) / bound).toFixed(2)}%`],
    ["Makespan", hasPaths && figure(makespan)],
  ];
  for (const [name, value] of figures.filter(([, value]) => value)) {
    $("figures").append(element("div", "", element("dt", "", name), element("dd", "", value)));
  }
  document.title = [scene.title, "Clearway"].filter(Boolean).join(" · ");
  $("title").textContent = scene.title;
  $("verdict").textContent = scene.verdict;
  $("verdict").className = marks.length ? "bad" : hasPaths ? "good" : "";
  $("heat-most").textContent = figure(heat.most);
  $("heat").disabled = !hasPaths;
  if (scene.explanation) note(scene.explanation);
  if (site.isSchematic) note("The map lacks positions, so this is a diagram of its graph.");
  // Where no plan exists, there is no bound to draw.
  if (scene.history && (hasPaths || bound !== null)) showHistory(scene.history);
}

function step(by) {
  player.seek(Math.round(player.time) + by);
}

const KEYS = new Map([
  [" ", () => player.toggle()],
  ["ArrowLeft", () => step(-1)],
  ["ArrowRight", () => step(1)],
  ["Escape", () => select(null)],
  ["h", toggleHeat],
  ["+", () => camera.zoom(1.5)],
  ["-", () => camera.zoom(1 / 1.5)],
  ["0", () => camera.fit()],
]);

function onKey(event) {
  const isControls =
    event.target.matches("#filter, select") || (event.key === " " && event.target.matches("button"));
  if (isControls || event.ctrlKey || event.metaKey || event.altKey || !KEYS.has(event.key)) return;
  event.preventDefault();
  KEYS.get(event.key)();
}

const camera = new Camera(site, $("traffic"), {
  onMove: () => redraw({ ground: true }),
  onClick: (x, y) => select(...pick(x, y)),
  onHover: showTip,
});
const ground = new Ground($("ground"), camera, robots);
const traffic = new Traffic($("traffic"), camera, robots, scene.closures, marks);
// A robot that leaves is gone a step after its last.
const lastMove = robots.reduce(
  (most, robot) => Math.max(most, robot.cost + (robot.leaves && robot.hasPath)),
  0,
);
const player = new Player(
  marks.reduce((most, mark) => Math.max(most, mark.step), lastMove),
  redraw,
);
const roster = new Roster(site, robots, select, (step) => player.seek(step));
const markPanel = new MarkPanel(scene, site, marks, (mark) => select(null, mark));

showSummary();
camera.fit();
if (marks.length) select(null, marks[0]);
document.onkeydown = onKey;
$("traffic").onpointerleave = () => ($("tip").hidden = true);
for (const [id, key] of [
  ["heat", "h"],
  ["zoom-in", "+"],
  ["zoom-out", "-"],
  ["fit", "0"],
])
  $(id).onclick = KEYS.get(key);
