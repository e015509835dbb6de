// Draws what changes with time: closures, robots, the selected route, and marks.

function cross(pen, [x, y], half) {
  polyline(pen, [
    [x - half, y - half],
    [x + half, y + half],
  ]);
  polyline(pen, [
    [x - half, y + half],
    [x + half, y - half],
  ]);
}

class Traffic {
  constructor(canvas, camera, robots, closures, marks) {
    Object.assign(this, { canvas, camera, robots, closures, site: camera.site });
    // One mark for each spot, since a ranking can have thousands of conflicts at a few spots.
    this.spots = [...new Map(marks.map((mark) => [String(mark.point), mark.point])).values()];
    this.marksAt = new Map(marks.map((mark) => [mark.step, []]));
    marks.forEach((mark) => this.marksAt.get(mark.step).push(mark));
  }

  // `chosen` are the robots that stand out, and `mark` is the selected one, if any.
  draw(time, chosen, mark) {
    const { camera } = this;
    const pen = blank(this.canvas);
    this.drawClosures(pen, Math.floor(time));
    for (const spot of this.spots) {
      const [x, y] = camera.toScreen(spot);
      const half = clamp(0.4 * camera.radius, 2.5, 6);
      Object.assign(pen, { fillStyle: "#dc2626c0" }).fillRect(x - half, y - half, 2 * half, 2 * half);
    }
    this.drawRobots(pen, this.robots, time, chosen.length ? 0.55 : 1);
    chosen.forEach((robot) => this.drawRoute(pen, robot, time, mark));
    this.drawRobots(pen, chosen, time, 1);
    const ring = (point, radius) => disc(pen, camera.toScreen(point), radius);
    for (const { point } of this.marksAt.get(Math.round(time)) ?? []) {
      paint(pen, { stroke: COLOURS.alarm, width: 1.5 }, () => ring(point, camera.radius + 3));
    }
    if (mark) paint(pen, { stroke: COLOURS.alarm, width: 3 }, () => ring(mark.point, camera.radius + 8));
    chosen.forEach((robot, index) => {
      if (robot.hasLeft(time)) return;
      const [x, y] = camera.toScreen(robot.pointAt(this.site, time));
      // The second goes below, as the two of a mark may be at one place.
      label(pen, robot.id, [x, y + (index ? 1 : -1) * (camera.radius + (mark ? 19 : 11))]);
    });
  }

  drawClosures(pen, step) {
    const { camera } = this;
    for (const { place, toward, first, last } of this.closures) {
      // A move counts at the step at which it ends.
      const now = toward === null ? step : step + 1;
      if (last !== null && now > last) continue;
      const alpha = now >= first ? 1 : 0.2;
      paint(pen, { stroke: COLOURS.ink, width: clamp(camera.radius / 4, 1, 3), alpha }, () => {
        if (toward === null) return cross(pen, camera.at(place), 0.7 * camera.radius);
        const [from, to] = [camera.at(place), camera.at(toward)];
        const [x, y] = between(from, to, 0.45);
        const heading = Math.atan2(to[1] - from[1], to[0] - from[0]);
        const [dx, dy] = [Math.cos(heading) * camera.radius, Math.sin(heading) * camera.radius];
        polyline(pen, [
          [x - dy, y + dx],
          [x + dy, y - dx],
        ]);
        polyline(pen, [
          [x, y],
          [x - dx / 2, y - dy / 2],
        ]);
      });
    }
  }

  drawRobots(pen, robots, time, alpha) {
    const { camera } = this;
    const { radius } = camera;
    for (const robot of robots) {
      const point = camera.toScreen(robot.pointAt(this.site, time));
      if (robot.hasLeft(time) || !camera.sees(point)) continue;
      const size = robot.leaves && robot.hasPath ? radius * Math.min(1, robot.cost + 1 - time) : radius;
      const { colour } = robot;
      const style = robot.isIdle ? { fill: "#fff", stroke: colour, width: radius / 3 } : { fill: colour };
      paint(pen, { ...style, alpha }, () => (robot.fixed ? square : disc)(pen, point, 0.9 * size));
    }
  }

  drawRoute(pen, robot, time, mark) {
    const { camera } = this;
    const [stroke, width] = [robot.colour, clamp(camera.radius / 2.5, 2, 5)];
    const size = Math.max(5, 1.1 * camera.radius);
    const points = (places) => Array.from(places, (place) => camera.at(place));
    if (robot.hasPath) {
      const here = camera.toScreen(robot.pointAt(this.site, time));
      const ahead = [here, ...points(robot.drawn.subarray(Math.floor(time) + 1))];
      paint(pen, { stroke, width, alpha: 0.35 }, () => polyline(pen, points(robot.drawn)));
      paint(pen, { stroke, width }, () => polyline(pen, ahead));
    } else {
      // Straight and dotted, so that it is not taken for the route, which is not known.
      const via = mark ? [camera.toScreen(mark.point)] : points(robot.stops.map(([place]) => place));
      const ends = points([robot.start, robot.goal].filter((place) => place !== null));
      paint(pen, { stroke, width: 2, dash: [1, 6] }, () =>
        polyline(pen, [ends[0], ...via, ...ends.slice(1)]),
      );
    }
    paint(pen, { stroke, width: 2.5 }, () => {
      if (robot.goal !== null) square(pen, camera.at(robot.goal), size);
      for (const [place] of robot.stops) diamond(pen, camera.at(place), 1.15 * size);
    });
    const waited = new Map();
    for (const { place, steps } of robot.waits()) waited.set(place, (waited.get(place) ?? 0) + steps);
    for (const [place, steps] of waited) {
      paint(pen, { fill: "#fff", stroke, width: 2 }, () => disc(pen, camera.at(place), 8));
      label(pen, String(steps), camera.at(place));
    }
  }
}
