// Which part of the site is on the screen: zoom, pan, and telling a click from a drag.

class Camera {
  constructor(site, canvas, { onMove, onClick, onHover }) {
    Object.assign(this, { site, canvas, onMove, scale: 1, left: 0, top: 0, isFitted: true });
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

  // A robot's radius in pixels. It stays visible on a large map, and modest on a small one.
  get radius() {
    return clamp(0.38 * this.scale, 2, this.site.rows ? Infinity : 15);
  }

  toScreen([x, y]) {
    return [this.left + x * this.scale, this.top + y * this.scale];
  }

  toSite(x, y) {
    return [(x - this.left) / this.scale, (y - this.top) / this.scale];
  }

  at(place) {
    return this.toScreen([this.site.x(place), this.site.y(place)]);
  }

  sees([x, y], margin = this.radius) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
  }

  fit() {
    this.measure();
    const { site, width, height } = this;
    const snug = Math.min((width - 40) / site.width, (height - 100) / site.height);
    this.scale = this.fitScale = clamp(snug, 1e-9, site.rows ? 90 : 220);
    [this.left, this.top] = [(width - site.width * this.scale) / 2, (height - site.height * this.scale) / 2];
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
