// Draws what does not move: the map, congestion, goals and stops. It is redrawn only when the view changes.

function disc(pen, [x, y], radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function square(pen, [x, y], half) {
  pen.rect(x - half, y - half, 2 * half, 2 * half);
}

function polyline(pen, points) {
  points.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

function diamond(pen, [x, y], half) {
  polyline(pen, [
    [x - half, y],
    [x, y - half],
    [x + half, y],
    [x, y + half],
  ]);
  pen.closePath();
}

// Draws the shapes that `trace` adds.
function paint(pen, { fill, stroke, width = 1, dash = [], alpha = 1 }, trace) {
  pen.beginPath();
  trace();
  Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: width, globalAlpha: alpha });
  pen.setLineDash(dash);
  if (fill) pen.fill();
  if (stroke) pen.stroke();
  pen.globalAlpha = 1;
}

function label(pen, text, [x, y], colour = COLOURS.ink) {
  const shown = text.length > 24 ? `${text.slice(0, 23)}…` : text;
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: colour });
  pen.setLineDash([]);
  pen.strokeText(shown, x, y);
  pen.fillText(shown, x, y);
}

class Ground {
  constructor(canvas, camera, robots) {
    Object.assign(this, { canvas, camera, robots, site: camera.site, bitmaps: new Map() });
  }

  // `heat` is null while congestion is not shown.
  draw(heat) {
    const pen = blank(this.canvas);
    if (this.site.rows) this.drawGrid(pen, heat);
    else this.drawRoadmap(pen, heat);
    if (!heat && this.camera.radius > 2) this.drawTasks(pen);
  }

  // A pixel for each cell.
  bitmap(heat) {
    const { rows, width, height, places } = this.site;
    const [image, wall, free] = [new ImageData(width, height), [190, 198, 212], [255, 255, 255]];
    image.data.fill(255);
    for (let place = 0; place < places; place++) {
      const isFree = rows[Math.floor(place / width)][place % width] === ".";
      image.data.set(heat?.steps[place] ? heat.colour(place) : isFree ? free : wall, 4 * place);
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

  drawRoadmap(pen, heat) {
    const { site, camera } = this;
    const { radius, scale } = camera;
    for (const { name, left, top, width, height, margin } of site.floors) {
      const inset = site.floors.length > 1 ? margin / 5 : 0;
      const [x, y] = camera.toScreen([left + inset, top + inset]);
      const size = [width, height].map((side) => (side - 2 * inset) * scale);
      paint(pen, { fill: "#fff", stroke: COLOURS.line }, () => pen.roundRect(x, y, ...size, 8));
      if (name !== null) label(pen, `Floor ${name}`, [x + size[0] / 2, y + 12], COLOURS.faint);
    }
    site.edges.forEach((edge) => this.drawEdge(pen, edge));
    pen.textAlign = "left";
    for (let place = 0; place < site.places; place++) {
      const [point, isNode] = [camera.at(place), place < site.nodes.length];
      if (!camera.sees(point)) continue;
      if (heat?.steps[place])
        paint(pen, { fill: `rgb(${heat.colour(place)})` }, () => disc(pen, point, 1.5 * radius));
      if (radius < 4) continue;
      const style = isNode ? { fill: "#fff", stroke: COLOURS.faint, width: 1.5 } : { fill: COLOURS.lane };
      paint(pen, style, () => disc(pen, point, radius * (isNode ? 0.35 : 0.22)));
      // Below and to the right, clear of lanes that run along an axis.
      const corner = [point[0] + radius / 2, point[1] + radius + 10];
      if (isNode && scale > 36) label(pen, site.name(place), corner, COLOURS.faint);
    }
  }

  drawEdge(pen, edge) {
    const { camera } = this;
    const [from, to] = [camera.at(edge.from), camera.at(edge.to)];
    if (!camera.sees(from, Math.hypot(to[0] - from[0], to[1] - from[1]))) return;
    const style = { stroke: COLOURS.lane, width: clamp(camera.radius / 6, 1, 2) };
    paint(pen, { ...style, dash: this.site.isLevel(edge) ? [] : [4, 6] }, () => polyline(pen, [from, to]));
    if (!edge.oneWay || camera.radius < 4) return;
    // In the middle of a move, where no place hides it.
    const moves = edge.inside.length + 1;
    const [x, y] = between(from, to, ((moves >> 1) + 0.5) / moves);
    const [heading, size] = [Math.atan2(to[1] - from[1], to[0] - from[0]), camera.radius / 2];
    const corner = (turn) => [x + size * Math.cos(heading + turn), y + size * Math.sin(heading + turn)];
    paint(pen, { fill: COLOURS.faint }, () => polyline(pen, [0, 2.4, -2.4].map(corner)));
  }

  drawTasks(pen) {
    const { camera } = this;
    for (const { goal, stops, colour } of this.robots) {
      paint(pen, { stroke: colour, width: clamp(camera.radius / 7, 1, 2), alpha: 0.55 }, () => {
        if (goal !== null) square(pen, camera.at(goal), 1.05 * camera.radius);
        for (const [place] of stops) diamond(pen, camera.at(place), 1.2 * camera.radius);
      });
    }
  }
}
