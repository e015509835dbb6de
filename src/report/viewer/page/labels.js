// Text on the map. A label takes the first free spot beside its point, or is left out until a zoom makes room.

const shortened = (text) => (text.length > 24 ? `${text.slice(0, 23)}…` : text);

function label(pen, text, [x, y], colour = COLOURS.ink) {
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3, fillStyle: colour });
  pen.setLineDash([]);
  pen.strokeText(shortened(text), x, y);
  pen.fillText(shortened(text), x, y);
}

// Which squares of the screen are taken.
class LabelSpace {
  static SQUARE = 4;
  // From a point to its label. Corners are clear of lanes that run along an axis.
  static CORNERS = [
    [1, 1],
    [1, -1],
    [-1, 1],
    [-1, -1],
  ];
  static SIDES = [
    [0, -1],
    [0, 1],
    [1, 0],
    [-1, 0],
  ];

  constructor({ width, height }) {
    Object.assign(this, { width, height, columns: Math.ceil(width / LabelSpace.SQUARE) });
    this.taken = new Uint8Array(this.columns * Math.ceil(height / LabelSpace.SQUARE));
  }

  // The squares under a box, as a range for each row.
  rows([x, y], halfWidth, halfHeight) {
    const square = (at, side) => Math.floor(clamp(at, 0, side - 1) / LabelSpace.SQUARE);
    const [left, right] = [square(x - halfWidth, this.width), square(x + halfWidth, this.width) + 1];
    const rows = [];
    for (let row = square(y - halfHeight, this.height); row <= square(y + halfHeight, this.height); row++)
      rows.push([row * this.columns + left, row * this.columns + right]);
    return rows;
  }

  take(...box) {
    for (const [from, to] of this.rows(...box)) this.taken.fill(1, from, to);
  }

  isFree([x, y], halfWidth, halfHeight) {
    if (x < halfWidth || y < halfHeight || x > this.width - halfWidth || y > this.height - halfHeight)
      return false;
    return this.rows([x, y], halfWidth, halfHeight).every((row) => !this.taken.subarray(...row).includes(1));
  }

  // Takes a box that lies `gap` from the point, if it can one that is free in `other` too. Gives its middle.
  place([x, y], gap, halfWidth, directions, other = this) {
    const halfHeight = 7;
    const spots = directions.map(([dx, dy]) => {
      const away = gap + LabelSpace.SQUARE;
      // Above or below the point, a box may reach back to it.
      return [x + dx * (halfWidth + (dy ? 0 : away)), y + dy * (away + halfHeight)];
    });
    const free = spots.filter((spot) => this.isFree(spot, halfWidth, halfHeight));
    const spot = free.find((spot) => other.isFree(spot, halfWidth, halfHeight)) ?? free[0];
    if (spot) this.take(spot, halfWidth, halfHeight);
    return spot;
  }
}

const halfWidthOf = (pen, text) => pen.measureText(shortened(text)).width / 2 + 4;
