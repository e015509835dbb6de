// Where each place of the map is drawn, and what it is called. A unit is about one move, and y points down.

// The place of a step that is on a wall or off the map.
const NOWHERE = -1;

class GridSite {
  constructor({ rows }) {
    this.rows = rows;
    [this.width, this.height] = [rows[0].length, rows.length];
    this.places = this.width * this.height;
  }

  x(place) {
    return (place % this.width) + 0.5;
  }

  y(place) {
    return Math.floor(place / this.width) + 0.5;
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
  constructor({ places, nodes, edges }) {
    Object.assign(this, { places, nodes });
    this.edges = edges.map(([from, to, oneWay, inside]) => ({ from, to, oneWay, inside }));
    this.isSchematic = nodes.some((node) => !node.position);
    this.points = [];
    const floors = new Map(nodes.map((node) => [node.floor, []]));
    nodes.forEach((node, place) => floors.get(node.floor).push(place));
    if (this.isSchematic) this.invent(floors);
    else this.measure();

    // Each floor gets a box, as their own positions would put one over another.
    const { boxes, width, height } = pack([...floors.values()], this.points, floors.size > 1 ? 0.12 : 0.04);
    Object.assign(this, { width, height });
    this.floors = [...floors.keys()].map((name, index) => ({ name, ...boxes[index] }));
    for (const { from, to, inside } of this.edges) {
      inside.forEach((place, index) => {
        this.points[place] = between(this.points[from], this.points[to], (index + 1) / (inside.length + 1));
      });
    }
  }

  isLevel({ from, to }) {
    return this.nodes[from].floor === this.nodes[to].floor;
  }

  measure() {
    const move = ({ from, to, inside }) => {
      const [a, b] = [this.nodes[from].position, this.nodes[to].position];
      return Math.hypot(a[0] - b[0], a[1] - b[1]) / (inside.length + 1);
    };
    const moves = this.edges
      .filter((edge) => this.isLevel(edge))
      .map(move)
      .filter(Boolean);
    // A short move is the unit, so that robots on most edges do not overlap.
    const unit = moves.sort((a, b) => a - b)[moves.length >> 2] ?? 1;
    this.points = this.nodes.map(({ position: [x, y] }) => [x / unit, -y / unit]);
  }

  invent(floors) {
    const neighbours = Array.from({ length: this.places }, () => []);
    for (const { from, to, inside } of this.edges.filter((edge) => this.isLevel(edge))) {
      const places = [from, ...inside, to];
      places.slice(1).forEach((place, before) => {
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
      pack(parts, this.points, 0);
    }
  }

  x(place) {
    return this.points[place][0];
  }

  y(place) {
    return this.points[place][1];
  }

  name(place) {
    if (place < this.nodes.length) return this.nodes[place].id;
    const { from, to, inside } = this.edges.find((edge) => edge.inside.includes(place));
    return `step ${inside.indexOf(place) + 1} of the lane from ${this.name(from)} to ${this.name(to)}`;
  }

  placeAt(x, y) {
    return this.points.findIndex((point) => Math.hypot(point[0] - x, point[1] - y) < 0.3);
  }
}

const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];

// Moves groups of places into rows of boxes. A box's margin is `share` of its size, and at least half a unit.
function pack(groups, points, share) {
  const boxes = groups.map((places) => {
    const extreme = (pick, axis) => places.map((place) => points[place][axis]).reduce((a, b) => pick(a, b));
    const low = [0, 1].map((axis) => extreme(Math.min, axis));
    const [width, height] = [0, 1].map((axis) => extreme(Math.max, axis) - low[axis]);
    const margin = Math.max(0.5, share * Math.max(width, height));
    return { places, low, margin, width: width + 2 * margin, height: height + 2 * margin };
  });
  const rowWidth = 1.2 * Math.sqrt(boxes.reduce((area, box) => area + box.width * box.height, 0));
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
