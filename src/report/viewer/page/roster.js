// The list of robots, and the task and the waits of the selected one.

class Roster {
  constructor(site, robots, select, seek) {
    Object.assign(this, { site, seek, selected: null });
    const row = (robot) => {
      const dot = element("i", "");
      dot.style.background = robot.colour;
      const state = robot.deferred ? "deferred" : robot.fixed ? "fixed" : robot.isIdle ? "idle" : null;
      const aside = state ?? (robot.hasPath ? `cost ${robot.cost}` : "");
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
    const anyOf = (places) =>
      places.slice(0, 3).map(name).join(" or ") + (places.length > 3 ? ` or ${places.length - 3} more` : "");
    const stop = ({ places, dwell }) => anyOf(places) + (dwell ? ` for ${dwell}` : "");
    const steps = `${count(robot.lastStep - waited, "move")} and ${count(waited, "wait")}`;
    const facts = [
      `From ${name(robot.start)}${robot.goal ? ` to ${anyOf(robot.goal)}` : ", with no goal"}.`,
      robot.goal && isChoice(robot.goal) && robot.end() !== undefined && `Ends at ${name(robot.end())}.`,
      robot.stops.length > 0 && `Stops: ${robot.stops.map(stop).join("; ")}.`,
      robot.type && `Type ${robot.type}.`,
      robot.radius > 0 && `Radius ${robot.radius} m.`,
      robot.turnRate > 0 && `Turns ${robot.turnRate}° a step${robot.reverses ? ", and reverses" : ""}.`,
      robot.loaded && "Starts loaded.",
      robot.committed > 0 && `${count(robot.committed, "committed move")}.`,
      robot.fixed && "Fixed.",
      robot.deferred && "Deferred: this plan does not do its task.",
      robot.leaves && "Leaves at its goal.",
      robot.hasPath
        ? `Cost ${robot.cost}: ${steps}${robot.weight > 1 ? `, at ${robot.weight} each` : ""}.`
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
