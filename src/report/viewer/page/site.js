// Where each place of the map is drawn, and what it is called. A unit is about one move, and y points down.
//
// A site's `metres` is the length of a unit, if known. A heading less its `turn` is an angle on the screen, or the
// opposite of one if the site `isMirrored`.

// The place of a step that is on a wall or off the map.
const NOWHERE = -1;

class GridSite {
  constructor({ rows, frame }) {
    Object.assign(this, { rows, metres: null, turn: 0, isMirrored: false, isSchematic: false }, frame);
    [this.width, this.height] = [rows[0].length, rows.length];
    this.places = this.width * this.height;
    this.floors = [{ name: null, left: 0, top: 0, width: this.width, height: this.height }];
  }

  point(place) {
    return [(place % this.width) + 0.5, Math.floor(place / this.width) + 0.5];
  }

  floorOf() {
    return this.floors[0];
  }

  isLevel() {
    return true;
  }

  isCurved() {
    return false;
  }

  line(from, to) {
    return [this.point(from), this.point(to)];
  }

  along(from, to, share) {
    return between(this.point(from), this.point(to), share);
  }

  name(place) {
    return `(${place % this.width}, ${Math.floor(place / this.width)})`;
  }

  placeAt(x, y) {
    const [column, row] = [Math.floor(x), Math.floor(y)];
    return this.rows[row]?.[column] === "." ? row * this.width + column : NOWHERE;
  }
}

class RoadmapSite {
  // `reach` is the widest robot's radius in metres, for which each floor leaves room.
  constructor({ places, nodes, edges, stations, offLine, curves }, reach) {
    Object.assign(this, { places, nodes, metres: null, turn: 0, isMirrored: true });
    // Open-RMF's `level:index` is only another way to write a vertex whose id is its name.
    const isIndex = (name, { floor }) => name.replace(/:\d+$/, ":") === `${floor}:`;
    this.stations = stations.map(([name, at]) => [isIndex(name, nodes[at[0]]) ? nodes[at[0]].id : name, at]);
    this.isStraight = offLine.length + curves.length === 0;
    this.edges = edges.map(([from, to, oneWay, inside]) => ({ from, to, oneWay, inside }));
    this.isSchematic = nodes.some((node) => !node.position);
    // For each place, and after them for each corner of a curve.
    [this.points, this.floorNames] = [[], nodes.map((node) => node.floor)];
    for (const { from, to, inside } of this.edges)
      inside.forEach((place) => (this.floorNames[place] = nodes[Math.min(from, to)].floor));
    const rides = this.edges.filter(({ from, to }) => !this.isLevel(from, to));
    this.lifts = new Set(rides.flatMap(({ from, to }) => [from, to]));
    this.corners = new Map();
    if (!this.isSchematic) this.measure(offLine, curves);

    const names = [...new Set(this.floorNames)];
    names.sort((a, b) => String(a).localeCompare(String(b), "en", { numeric: true }));
    const floors = new Map(names.map((name) => [name, []]));
    this.floorNames.forEach((name, point) => floors.get(name).push(point));
    if (this.isSchematic) this.invent(floors);

    // Each floor gets a box, as their own positions would put one over another.
    const least = 0.5 + reach / (this.metres ?? 1);
    const { boxes, width, height } = pack(
      [...floors.values()],
      this.points,
      floors.size > 1 ? 0.12 : 0.06,
      least,
    );
    Object.assign(this, { width, height });
    this.floors = names.map((name, index) => ({ name, ...boxes[index] }));
    this.floorsByName = new Map(this.floors.map((floor) => [floor.name, floor]));
  }

  isLevel(from, to) {
    return this.floorNames[from] === this.floorNames[to];
  }

  isCurved(from, to) {
    return this.corners.has(from * this.places + to);
  }

  measure(offLine, curves) {
    const points = this.nodes.map((node) => node.position);
    const moves = [];
    for (const { from, to, inside } of this.edges) {
      const steps = inside.length + 1;
      inside.forEach(
        (place, index) => (points[place] = between(points[from], points[to], (index + 1) / steps)),
      );
      if (this.isLevel(from, to)) moves.push(distance(points[from], points[to]) / steps);
    }
    for (const [place, position] of offLine) points[place] = position;
    for (const [from, to, corners] of curves) {
      const indices = corners.map((corner) => points.push(corner) - 1);
      indices.forEach((index) => (this.floorNames[index] = this.floorNames[from]));
      this.corners.set(from * this.places + to, indices);
    }
    // A short move is the unit, so that robots on most edges do not overlap.
    const lengths = moves.filter(Boolean).sort((a, b) => a - b);
    this.metres = lengths[lengths.length >> 2] ?? 1;
    this.points = points.map(([x, y]) => [x / this.metres, -y / this.metres]);
  }

  invent(floors) {
    const neighbours = Array.from({ length: this.places }, () => []);
    for (const { from, to, inside } of this.edges) {
      const places = [from, ...inside, to];
      places.slice(1).forEach((place, before) => {
        if (!this.isLevel(place, places[before])) return;
        neighbours[place].push(places[before]);
        neighbours[places[before]].push(place);
      });
    }
    for (const places of floors.values()) {
      const parts = [];
      for (const first of places) {
        if (this.points[first]) continue;
        const indices = new Map([[first, 0]]);
        for (const place of indices.keys()) {
          for (const next of neighbours[place]) if (!indices.has(next)) indices.set(next, indices.size);
        }
        const part = [...indices.keys()];
        const points = embed(part.map((place) => neighbours[place].map((next) => indices.get(next))));
        part.forEach((place, index) => (this.points[place] = points[index]));
        parts.push(part);
      }
      pack(parts, this.points, 0, 0.5);
    }
  }

  point(place) {
    return this.points[place];
  }

  floorOf(place) {
    return this.floorsByName.get(this.floorNames[place]);
  }

  // What a robot drives in a move, with both ends.
  line(from, to) {
    return [from, ...(this.corners.get(from * this.places + to) ?? []), to].map(
      (index) => this.points[index],
    );
  }

  // The point at this share of a move. Between floors, a robot is on one or the other.
  along(from, to, share) {
    if (!this.isLevel(from, to)) return this.points[share < 0.5 ? from : to];
    const line = this.line(from, to);
    const lengths = line.slice(1).map((point, before) => distance(line[before], point));
    let [piece, left] = [0, share * lengths.reduce((sum, length) => sum + length)];
    while (piece + 1 < lengths.length && left > lengths[piece]) left -= lengths[piece++];
    return between(line[piece], line[piece + 1], left / (lengths[piece] || 1));
  }

  name(place) {
    if (place < this.nodes.length) return this.nodes[place].id;
    const { from, to, inside } = this.edges.find((edge) => edge.inside.includes(place));
    return `step ${inside.indexOf(place) + 1} of the lane from ${this.name(from)} to ${this.name(to)}`;
  }

  placeAt(x, y) {
    let [nearest, reach] = [NOWHERE, 0.3];
    for (let place = 0; place < this.places; place++) {
      const away = distance(this.points[place], [x, y]);
      if (away < reach) [nearest, reach] = [place, away];
    }
    return nearest;
  }
}

const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

// Moves groups of places into rows of boxes. A box's margin is `share` of its size, or `least` if that is more.
function pack(groups, points, share, least) {
  const boxes = groups.map((places) => {
    const extreme = (pick, axis) => places.map((place) => points[place][axis]).reduce((a, b) => pick(a, b));
    const low = [0, 1].map((axis) => extreme(Math.min, axis));
    const [width, height] = [0, 1].map((axis) => extreme(Math.max, axis) - low[axis]);
    const margin = Math.max(least, share * Math.max(width, height));
    return { places, low, margin, width: width + 2 * margin, height: height + 2 * margin };
  });
  const rowWidth = 1.6 * Math.sqrt(boxes.reduce((area, box) => area + box.width * box.height, 0));
  let [left, top, width, height] = [0, 0, 0, 0];
  for (const box of boxes) {
    if (left > 0 && left + box.width / 2 > rowWidth) [left, top] = [0, height];
    Object.assign(box, { left, top });
    for (const place of box.places) {
      const [x, y] = points[place];
      points[place] = [x - box.low[0] + left + box.margin, y - box.low[1] + top + box.margin];
    }
    left += box.width;
    [width, height] = [Math.max(width, left), Math.max(height, top + box.height)];
  }
  return { boxes, width, height };
}
