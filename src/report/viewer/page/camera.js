// Which part of the site is on the screen: the floor, zoom, pan, and telling a click from a drag.

const isInside = ([x, y], { left, top, width, height }) =>
  x >= left && y >= top && x < left + width && y < top + height;

class Camera {
  constructor(site, canvas, { hasBodies, onMove, onClick, onHover }) {
    Object.assign(this, { site, canvas, hasBodies, onMove, scale: 1, left: 0, top: 0, isFitted: true });
    // The one floor that is shown, or null for all.
    this.floor = null;
    new ResizeObserver(() => (this.isFitted ? this.fit() : onMove())).observe(canvas);
    canvas.onwheel = (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
    };

    let press = null;
    canvas.onpointerdown = (event) => {
      if (event.button !== 0 || !event.isPrimary) return;
      canvas.setPointerCapture(event.pointerId);
      press = { x: event.offsetX, y: event.offsetY, isDrag: false };
    };
    canvas.onpointermove = ({ offsetX: x, offsetY: y, isPrimary }) => {
      if (!press || !isPrimary) return onHover(x, y);
      if (!press.isDrag && Math.hypot(x - press.x, y - press.y) < 4) return;
      this.pan(x - press.x, y - press.y);
      press = { x, y, isDrag: true };
    };
    canvas.onpointerup = () => {
      if (press && !press.isDrag) onClick(press.x, press.y);
      press = null;
    };
    canvas.onpointercancel = () => (press = null);
  }

  // In pixels, for marks and for robots with no size. It stays visible on a large map, and modest on a small one.
  get radius() {
    return clamp(0.38 * this.scale, 2, this.site.rows ? Infinity : 15);
  }

  radiusOf(robot) {
    if (robot.radius) return Math.max(1.5, (robot.radius / (this.site.metres ?? 1)) * this.scale);
    // Beside robots that are to scale, a point must not look wide.
    return Math.min(0.9 * this.radius, this.hasBodies ? 5 : Infinity);
  }

  toScreen([x, y]) {
    return [this.left + x * this.scale, this.top + y * this.scale];
  }

  toSite(x, y) {
    return [(x - this.left) / this.scale, (y - this.top) / this.scale];
  }

  at(place) {
    return this.toScreen(this.site.point(place));
  }

  sees([x, y], margin = this.radius) {
    const isOnScreen = x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
    return isOnScreen && (!this.floor || isInside(this.toSite(x, y), this.floor));
  }

  shows(place) {
    return !this.floor || this.site.floorOf(place) === this.floor;
  }

  // Runs `draw` so that nothing of it shows on a hidden floor.
  clipped(pen, draw) {
    pen.save();
    if (this.floor) {
      const { left, top, width, height } = this.floor;
      pen.beginPath();
      pen.rect(...this.toScreen([left, top]), width * this.scale, height * this.scale);
      pen.clip();
    }
    draw();
    pen.restore();
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  fit() {
    this.measure();
    const { site, width, height } = this;
    const box = this.floor ?? { left: 0, top: 0, width: site.width, height: site.height };
    const snug = Math.min((width - 40) / box.width, (height - 100) / box.height);
    this.scale = this.fitScale = clamp(snug, 1e-9, site.rows ? 90 : 220);
    this.left = width / 2 - (box.left + box.width / 2) * this.scale;
    this.top = height / 2 - (box.top + box.height / 2) * this.scale;
    this.isFitted = true;
    this.onMove();
  }

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const change = clamp(this.scale * factor, this.fitScale / 2, 1000) / this.scale;
    this.scale *= change;
    this.pan((this.left - x) * (change - 1), (this.top - y) * (change - 1));
  }

  pan(dx, dy) {
    [this.left, this.top, this.isFitted] = [this.left + dx, this.top + dy, false];
    this.onMove();
  }

  reveal(point) {
    const [x, y] = this.toScreen(point);
    if (!this.sees([x, y], -10)) this.pan(this.width / 2 - x, this.height / 2 - y);
  }
}
