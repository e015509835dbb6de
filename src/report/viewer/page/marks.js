// Conflicts, violations and blockers: where each is, their list, and the features behind a score.

function locateMarks({ conflicts, violations, blockers }, site, robots) {
  const byId = new Map(robots.map((robot) => [robot.id, robot]));
  return [...conflicts, ...violations, ...blockers].map((mark, index) => {
    const involved = mark.robots.map((id) => byId.get(id)).filter(Boolean);
    const places = mark.places ?? involved.map((robot) => robot.placeAt(mark.step));
    const [a, b] = [places[0] ?? 0, places.at(-1) ?? 0];
    // Robots on two floors can meet in a lift.
    const floor = site.floorOf(a);
    const point = between(site.point(a), site.point(site.isLevel(a, b) ? b : a), 0.5);
    return { ...mark, index, involved, floor, point };
  });
}

const decimal = (value) => String(Number.isInteger(value) ? value : +value.toPrecision(4));

class MarkPanel {
  constructor({ conflicts, blockers, featureNames, terms }, site, marks, select) {
    Object.assign(this, { site, featureNames, terms });
    // A ranker sees each feature divided by its largest absolute value among the conflicts.
    const largest = (feature) =>
      conflicts.reduce((most, { features }) => Math.max(most, Math.abs(features[feature])), 0);
    this.scales = featureNames.map((_, feature) => largest(feature) || 1);
    $("marks").hidden = marks.length === 0;
    const faults = blockers.length ? "Blockers" : "Violations";
    $("marks-heading").textContent = conflicts.length ? "Conflicts, best first" : faults;
    fillList($("mark-list"), marks, (mark) => {
      const aside = mark.reason ?? (mark.description ? `step ${mark.step}` : mark.score.toFixed(3));
      const row = button(
        "",
        () => select(mark),
        element("bdi", "", this.describe(mark)),
        element("small", "", aside),
      );
      return Object.assign(row, { value: mark.index });
    });
  }

  describe({ description, robots, places }) {
    if (description) return description;
    const where = places.map((place) => this.site.name(place)).join(" and ");
    return `${robots.join(" and ")} meet ${places.length > 1 ? "between" : "at"} ${where}`;
  }

  show(mark) {
    markRow($("mark-list"), mark?.index);
    $("mark").hidden = !mark;
    if (!mark) return;
    $("mark").replaceChildren(element("h3", "", this.describe(mark)));
    if (mark.description) return;
    const facts = `Step ${mark.step}, ${mark.cardinality}, score ${mark.score.toFixed(3)}.`;
    $("mark").append(element("p", "", facts), element("div", "list", this.table(mark)));
  }

  // With the ranker at hand, each term and what it adds to the score. Otherwise every feature.
  table({ features }) {
    const row = (tag, cells) => element("tr", "", ...cells.map((cell) => element(tag, "", cell)));
    const table = (headings, rows) =>
      element("table", "", row("th", headings), ...rows.map((cells) => row("td", cells)));
    if (!this.terms) {
      return table(
        ["Feature", "Value"],
        this.featureNames.map((name, feature) => [name, decimal(features[feature])]),
      );
    }
    const terms = this.terms.map(([factors, weight]) => ({
      name: factors.map((feature) => this.featureNames[feature]).join(" × "),
      value: factors.map((feature) => decimal(features[feature])).join(" × "),
      adds: factors.reduce(
        (product, feature) => (product * features[feature]) / this.scales[feature],
        weight,
      ),
    }));
    terms.sort((a, b) => Math.abs(b.adds) - Math.abs(a.adds));
    const signed = (adds) =>
      element("span", adds < 0 ? "down" : "up", (adds < 0 ? "" : "+") + adds.toFixed(3));
    return table(
      ["Feature", "Value", "Adds"],
      terms.map(({ name, value, adds }) => [name, value, signed(adds)]),
    );
  }
}
