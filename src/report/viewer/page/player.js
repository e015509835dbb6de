// The clock: play, pause, scrub and speed. A plan's time is in steps and a shift's in seconds, with fractions.

class Player {
  constructor(end, isInSeconds, onTime) {
    Object.assign(this, { end, isInSeconds, onTime, time: 0, request: null });
    if (isInSeconds) {
      $("scrub").ariaLabel = "Second";
      for (const option of $("speed").options) option.textContent = `${option.value}×`;
    }
    $("scrub").max = end;
    $("scrub").disabled = $("play").disabled = end === 0;
    $("scrub").oninput = () => this.seek($("scrub").valueAsNumber);
    $("play").onclick = () => this.toggle();
    this.show(0);
  }

  toggle() {
    if (this.request !== null) return this.seek(Math.round(this.time));
    if (this.time >= this.end) this.show(0);
    let before;
    const tick = (now) => {
      // A hidden tab gets no frames, and should not find the plan over when it comes back.
      const seconds = Math.min(0.25, (now - (before ?? now)) / 1000);
      const time = this.time + seconds * Number($("speed").value);
      before = now;
      if (time >= this.end) return this.seek(this.end);
      this.request = requestAnimationFrame(tick);
      this.show(time);
    };
    this.request = requestAnimationFrame(tick);
    $("play").textContent = "Pause";
  }

  // Pauses at a step.
  seek(step) {
    cancelAnimationFrame(this.request);
    this.request = null;
    $("play").textContent = "Play";
    this.show(clamp(step, 0, this.end));
  }

  show(time) {
    this.time = time;
    const clock = this.isInSeconds
      ? `${clockTime(time)} of ${clockTime(this.end)}`
      : `step ${Math.floor(time)} of ${this.end}`;
    if (clock !== $("clock").textContent)
      [$("clock").textContent, $("scrub").value] = [clock, Math.floor(time)];
    this.onTime();
  }
}
