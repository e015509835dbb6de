// Congestion: the steps that robots spend at each place, until their paths end.

class Heat {
  constructor(site, robots) {
    [this.steps, this.waits] = [new Uint32Array(site.places), new Uint32Array(site.places)];
    for (const { path } of robots.filter((robot) => robot.hasPath)) {
      path.forEach((place, step) => {
        if (place === NOWHERE) return;
        this.steps[place]++;
        if (place === path[step - 1]) this.waits[place]++;
      });
    }
    this.most = this.steps.reduce((most, steps) => Math.max(most, steps), 0);
  }

  // Red, green and blue, on the scale of the key in the style sheet. The square root keeps low counts visible.
  colour(place) {
    const stops = [
      [255, 247, 214],
      [253, 196, 96],
      [236, 104, 58],
      [140, 20, 60],
    ];
    const level = Math.sqrt((this.steps[place] - 1) / Math.max(1, this.most - 1)) * (stops.length - 1);
    const low = Math.min(Math.floor(level), stops.length - 2);
    return stops[low].map((value, channel) =>
      Math.round(value + (stops[low + 1][channel] - value) * (level - low)),
    );
  }
}
