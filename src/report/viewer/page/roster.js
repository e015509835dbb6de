// The list of robots, and the task and the waits of the selected one.

class Roster {
  constructor(site, robots, select, seek) {
    Object.assign(this, { site, seek, selected: null });
    const row = (robot) => {
      const dot = element("i", "");
      dot.style.background = robot.colour;
      const aside = robot.fixed ? "fixed" : robot.isIdle ? "idle" : robot.hasPath ? `cost ${robot.cost}` : "";
      const made = button(
        "",
        () => select(robot),
        dot,
        element("bdi", "", robot.id),
        element("small", "", aside),
      );
      return Object.assign(made, { value: robot.index });
    };
    $("filter").oninput = () => {
      const wanted = $("filter").value.toLowerCase();
      fillList(
        $("robot-list"),
        robots.filter((robot) => robot.id.toLowerCase().includes(wanted)),
        row,
      );
      markRow($("robot-list"), this.selected?.index);
    };
    $("filter").oninput();
  }

  show(robot) {
    this.selected = robot;
    markRow($("robot-list"), robot?.index);
    $("robot").hidden = !robot;
    if (!robot) return;
    const name = (place) => this.site.name(place);
    const waits = robot.waits();
    const waited = waits.reduce((sum, wait) => sum + wait.steps, 0);
    const stop = ([place, dwell]) => name(place) + (dwell ? ` for ${dwell}` : "");
    const facts = [
      robot.goal === null
        ? `From ${name(robot.start)}, with no goal.`
        : `From ${name(robot.start)} to ${name(robot.goal)}.`,
      robot.stops.length > 0 && `Stops: ${robot.stops.map(stop).join("; ")}.`,
      robot.committed > 0 && `${count(robot.committed, "committed move")}.`,
      robot.fixed && "Fixed.",
      robot.leaves && "Leaves at its goal.",
      robot.hasPath
        ? `Cost ${robot.cost}: ${count(robot.cost - waited, "move")} and ${count(waited, "wait")}.`
        : "No path.",
    ];
    const list = element("div", "list");
    fillList(list, waits, ({ place, step, steps }) => {
      const text = element("bdi", "", `Waits ${steps} at ${name(place)}`);
      return button("", () => this.seek(step), text, element("small", "", `step ${step}`));
    });
    $("robot").replaceChildren(
      element("h3", "", robot.id),
      element("p", "", facts.filter(Boolean).join(" ")),
      list,
    );
  }
}
