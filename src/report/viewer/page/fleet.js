// A robot, and where it is at any time.

const PALETTE = ["#2563eb", "#0d9488", "#d97706", "#9333ea", "#db2777", "#4d9a1a", "#0891b2", "#9a5b2e"];

class Robot {
  constructor({ moves, ...task }, index) {
    Object.assign(this, task, { index, hasPath: moves.length > 0 });
    let place = 0;
    this.path = Int32Array.from(this.hasPath ? moves : [task.start], (move) => (place += move));
    this.cost = this.path.length - 1;
    // A step that is off the map is drawn at the last one that was on it.
    let known = task.start;
    this.drawn = this.path.map((step) => (known = step === NOWHERE ? known : step));
    this.isIdle = task.goal === null && task.stops.length === 0 && !task.fixed;
    this.colour = task.fixed ? COLOURS.ink : this.isIdle ? COLOURS.faint : PALETTE[index % PALETTE.length];
  }

  placeAt(step) {
    return this.drawn[Math.min(step, this.cost)];
  }

  hasLeft(time) {
    return this.leaves && this.hasPath && time >= this.cost + 1;
  }

  pointAt(site, time) {
    const step = Math.floor(time);
    const [from, to] = [this.placeAt(step), this.placeAt(step + 1)];
    return between([site.x(from), site.y(from)], [site.x(to), site.y(to)], time - step);
  }

  // Each stay at one place before the path ends.
  waits() {
    const waits = [];
    for (let step = 0; step < this.cost; step++) {
      const [place, last] = [this.path[step], waits.at(-1)];
      if (place === NOWHERE || place !== this.path[step + 1]) continue;
      if (last && last.step + last.steps === step) last.steps++;
      else waits.push({ place, step, steps: 1 });
    }
    return waits;
  }
}
