// Draws what does not move: the map, its zones, guidance, congestion, goals and stops, and their labels. It is redrawn only
// when the view changes.

const ZONE_STYLE = { fill: COLOURS.zone, alpha: 0.2 };
const GUIDANCE_STYLE = { fill: "#0f8a7a" };
const DASH = [2, 4];
const LIFT_CORNERS = [0, 1, 2, 3, 4, 5].map((corner) => ((corner + 0.5) * Math.PI) / 3);

class Ground {
  constructor(canvas, camera, robots, { zones, noWaiting, lanes }) {
    Object.assign(this, { canvas, camera, robots, zones, noWaiting, lanes });
    Object.assign(this, { site: camera.site, bitmaps: new Map() });
    this.stationNodes = new Set(this.site.stations?.flatMap(([, nodes]) => nodes));
    // Many robots may share one choice, such as of all the chargers.
    const choices = (lists) => new Set([...new Set(lists)].filter((list) => list && isChoice(list)).flat());
    this.goalChoices = choices(robots.map((robot) => robot.goal));
    this.stopChoices = choices(robots.flatMap((robot) => robot.stops.map((stop) => stop.places)));
    this.goals = robots.map((robot) => robot.end());
  }

  // `heat` is null while no heat map is shown.
  draw(heat, hasLabels) {
    const { camera, site } = this;
    const pen = blank(this.canvas);
    this.space = new LabelSpace(camera);
    camera.clipped(pen, () => {
      if (site.rows) this.drawGrid(pen, heat);
      else this.drawFloors(pen);
      this.zones.forEach((zone) => this.drawZone(pen, zone));
      if (!site.rows) this.drawRoadmap(pen, heat);
      if (camera.radius > 2) this.drawGuidance(pen);
      for (const point of this.visible(this.noWaiting))
        paintNoWaiting(pen, point, Math.max(2, 0.5 * camera.radius));
      if (!heat && camera.radius > 2) this.drawTasks(pen);
    });
    if (hasLabels) this.drawLabels(pen);
  }

  get nodeRadius() {
    return Math.max(2, 0.35 * this.camera.radius);
  }

  visible(places) {
    return Array.from(places, (place) => this.camera.at(place)).filter((point) => this.camera.sees(point));
  }

  // A pixel for each cell.
  bitmap(heat) {
    const { rows, width, height, places } = this.site;
    const [image, wall, free] = [new ImageData(width, height), [190, 198, 212], [255, 255, 255]];
    image.data.fill(255);
    for (let place = 0; place < places; place++) {
      const isFree = rows[Math.floor(place / width)][place % width] === ".";
      image.data.set(heat?.amounts[place] ? heat.colour(place) : isFree ? free : wall, 4 * place);
    }
    const bitmap = Object.assign(document.createElement("canvas"), { width, height });
    bitmap.getContext("2d").putImageData(image, 0, 0);
    return bitmap;
  }

  drawGrid(pen, heat) {
    const { left, top, scale } = this.camera;
    const [width, height] = [this.site.width * scale, this.site.height * scale];
    if (!this.bitmaps.has(heat)) this.bitmaps.set(heat, this.bitmap(heat));
    pen.imageSmoothingEnabled = scale < 1;
    pen.drawImage(this.bitmaps.get(heat), left, top, width, height);
    paint(pen, { stroke: COLOURS.lane }, () => pen.rect(left, top, width, height));
    if (scale < 9) return;
    const first = (edge) => (edge < 0 ? edge % scale : edge);
    const [right, bottom] = [
      Math.min(left + width, this.camera.width),
      Math.min(top + height, this.camera.height),
    ];
    paint(pen, { stroke: COLOURS.ink, alpha: 0.06 }, () => {
      for (let x = first(left); x < right; x += scale)
        polyline(pen, [
          [x, top],
          [x, bottom],
        ]);
      for (let y = first(top); y < bottom; y += scale)
        polyline(pen, [
          [left, y],
          [right, y],
        ]);
    });
  }

  drawFloors(pen) {
    const { site, camera } = this;
    for (const { name, left, top, width, height, margin } of site.floors) {
      const inset = site.floors.length > 1 ? margin / 8 : 0;
      const [x, y] = camera.toScreen([left + inset, top + inset]);
      const size = [width, height].map((side) => (side - 2 * inset) * camera.scale);
      paint(pen, { fill: "#fff", stroke: COLOURS.line }, () => pen.roundRect(x, y, ...size, 8));
      if (name === null) continue;
      const [text, point] = [`Floor ${name}`, [x + size[0] / 2, y + 11]];
      label(pen, text, point);
      if (camera.sees(point)) this.space.take(point, halfWidthOf(pen, text), 7);
    }
  }

  // One stroke, so that its parts do not darken each other.
  drawZone(pen, { places, moves }) {
    const { site, camera } = this;
    if (site.rows) {
      const half = Math.max(1, camera.scale / 2);
      return paint(pen, ZONE_STYLE, () => this.visible(places).forEach((point) => square(pen, point, half)));
    }
    const width = Math.max(7, 1.5 * camera.radius);
    paint(pen, { stroke: COLOURS.zone, alpha: ZONE_STYLE.alpha, width }, () => {
      for (const point of this.visible(places)) disc(pen, point, width / 2);
      for (const [from, to] of moves.filter((ends) => site.isLevel(...ends)))
        polyline(pen, this.line(from, to));
    });
  }

  line(from, to) {
    return this.site.line(from, to).map((point) => this.camera.toScreen(point));
  }

  drawRoadmap(pen, heat) {
    const { site, camera } = this;
    const { radius } = camera;
    site.edges.forEach((edge) => this.drawEdge(pen, edge));
    for (let place = 0; place < site.places; place++) {
      const point = camera.at(place);
      if (!camera.sees(point)) continue;
      if (heat?.amounts[place])
        paint(pen, { fill: `rgb(${heat.colour(place)})` }, () => disc(pen, point, 1.5 * radius));
      const outline = { stroke: COLOURS.faint, width: 1.5 };
      if (site.lifts.has(place))
        paint(pen, outline, () => polygon(pen, point, Math.max(5, radius), LIFT_CORNERS));
      const size = this.nodeRadius;
      if (this.stationNodes.has(place)) paint(pen, { fill: COLOURS.ink }, () => disc(pen, point, size));
      else if (radius < 4) continue;
      else if (place < site.nodes.length)
        paint(pen, { ...outline, fill: "#fff" }, () => disc(pen, point, size));
      else paint(pen, { fill: COLOURS.lane }, () => disc(pen, point, 0.22 * radius));
      if (place < site.nodes.length) this.space.take(point, size, size);
    }
  }

  drawEdge(pen, { from, to, inside, oneWay }) {
    const { site, camera } = this;
    const places = [from, ...inside, to];
    const isLevel = site.isLevel(from, to);
    if (!camera.shows(from) || !camera.shows(to)) return;
    const corners = site.isStraight || !isLevel ? [from, to] : places;
    const moves = corners.slice(1).map((place, before) => [corners[before], place]);
    // The way back may be another curve.
    const back = oneWay || site.isStraight ? [] : moves.map(([a, b]) => [b, a]);
    const isSeen = (line) =>
      line.some((point) => camera.sees(point, distance(line[0], line.at(-1)) + camera.radius));
    const lines = [...moves, ...back].map(([a, b]) => this.line(a, b)).filter(isSeen);
    if (lines.length === 0) return;
    const style = isLevel ? { width: clamp(camera.radius / 6, 1, 2) } : { dash: [4, 6], alpha: 0.5 };
    paint(pen, { stroke: COLOURS.lane, ...style }, () => lines.forEach((line) => polyline(pen, line)));
    if (!oneWay || !isLevel || camera.radius < 4) return;
    // In the middle of a move, where no place hides it.
    const [a, b] = places.slice((inside.length + 1) >> 1);
    const [before, point] = [0.49, 0.5].map((share) => camera.toScreen(site.along(a, b, share)));
    paint(pen, { fill: COLOURS.faint }, () =>
      arrowhead(pen, point, 0.4 * camera.radius, bearing(before, point)),
    );
  }

  // An arrow on each move that costs less than the way back. It is full size at the largest difference.
  drawGuidance(pen) {
    const { site, camera, lanes } = this;
    const largest = lanes.reduce((most, [, , difference]) => Math.max(most, difference), 0);
    paint(pen, { ...GUIDANCE_STYLE, alpha: 0.7 }, () => {
      for (const [from, to, difference] of lanes) {
        if (!camera.shows(from) || !site.isLevel(from, to)) continue;
        const [before, point] = [0.49, 0.5].map((share) => camera.toScreen(site.along(from, to, share)));
        const size = (0.3 + 0.4 * Math.sqrt(difference / largest)) * camera.radius;
        if (camera.sees(point)) dart(pen, point, size, bearing(before, point));
      }
    });
  }

  drawTasks(pen) {
    const { camera } = this;
    const [width, half] = [clamp(camera.radius / 7, 1, 2), 1.05 * camera.radius];
    paint(pen, { stroke: COLOURS.faint, width, dash: DASH }, () => {
      for (const point of this.visible(this.goalChoices)) square(pen, point, half);
      for (const point of this.visible(this.stopChoices)) diamond(pen, point, 1.15 * half);
    });
    for (const { index, stops, colour } of this.robots) {
      paint(pen, { stroke: colour, width, alpha: 0.55 }, () => {
        if (this.goals[index] !== undefined) square(pen, camera.at(this.goals[index]), half);
        for (const { places } of stops)
          if (!isChoice(places)) diamond(pen, camera.at(places[0]), 1.15 * half);
      });
    }
  }

  // Zones come first, then stations, then nodes.
  drawLabels(pen) {
    const { site, camera } = this;
    // On a grid, only zones have labels, and these lie on them.
    const directions = site.rows ? [[0, 0]] : [...LabelSpace.CORNERS, ...LabelSpace.SIDES];
    // More than a screen holds, so that a huge map costs no more than a large one.
    let tries = 3000;
    const put = (text, point, colour) => {
      if (!camera.sees(point, 0) || tries-- <= 0) return false;
      const spot = this.space.place(point, this.nodeRadius, halfWidthOf(pen, text), directions);
      if (spot) label(pen, text, spot, colour);
      return Boolean(spot);
    };
    for (const { id, places, moves } of this.zones) {
      const spots = [
        ...moves.filter((ends) => site.isLevel(...ends)).map(([a, b]) => [a, site.along(a, b, 0.5)]),
        ...places.map((place) => [place, site.point(place)]),
      ];
      const named = new Set();
      for (const [place, point] of spots) {
        const floor = site.floorOf(place);
        if (!named.has(floor) && put(id, camera.toScreen(point), COLOURS.zone)) named.add(floor);
      }
    }
    if (site.rows) return;
    for (const [name, nodes] of site.stations)
      nodes.forEach((node) => put(name, camera.at(node), COLOURS.ink));
    // Where nodes are closer than their names are long, nobody could tell whose a name is.
    const hasRoom = (id) => camera.scale > 24 + 6 * shortened(id).length;
    for (const [node, { id }] of site.nodes.entries())
      if (hasRoom(id) && !this.stationNodes.has(node)) put(id, camera.at(node), COLOURS.faint);
  }
}
