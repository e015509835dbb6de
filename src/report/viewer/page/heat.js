// @ts-check
// Heat maps: how much time robots spend at each place.

// Red, green and blue, from the least heat to the most, as in the key in the style sheet.
const HEAT_SCALE = [
  [255, 247, 214],
  [253, 196, 96],
  [236, 104, 58],
  [140, 20, 60],
];

class Heat {
  /**
   * @param {Uint32Array} amounts For each place.
   * @param {string} key What the amounts are.
   * @param {(place: number) => string} describe The words for a place's amount.
   */
  constructor(amounts, key, describe) {
    this.amounts = amounts;
    this.key = key;
    this.describe = describe;
    this.most = amounts.reduce((most, amount) => Math.max(most, amount), 0);
  }

  /**
   * Red, green and blue. The square root keeps low amounts visible.
   * @param {number} place
   */
  colour(place) {
    const level = Math.sqrt((this.amounts[place] - 1) / Math.max(1, this.most - 1)) * (HEAT_SCALE.length - 1);
    const low = Math.min(Math.floor(level), HEAT_SCALE.length - 2);
    return HEAT_SCALE[low].map((value, channel) =>
      Math.round(value + (HEAT_SCALE[low + 1][channel] - value) * (level - low)),
    );
  }
}

/**
 * The steps that a plan's robots spend at each place, until their paths end.
 * @param {number} places How many the site has.
 * @param {Robot[]} robots
 */
function congestion(places, robots) {
  const [steps, waits] = [new Uint32Array(places), new Uint32Array(places)];
  for (const { path } of robots.filter((robot) => robot.hasPath)) {
    path.forEach((place, step) => {
      if (place === NOWHERE) return;
      steps[place]++;
      if (place === path[step - 1]) waits[place]++;
    });
  }
  const describe = (/** @type {number} */ place) =>
    `${count(steps[place], "step")}, ${count(waits[place], "wait")}`;
  return new Heat(steps, "Steps with a robot here", describe);
}
