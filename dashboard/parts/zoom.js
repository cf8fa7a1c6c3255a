// A drag across a plot opens that stretch of the run. zoom.py marks the plots.
// Vega's own brush would tell the server of every move, and the player is no chart of Vega's.
window.zooming ??= (() => {
  const SHORTEST_DRAG = 5; // pixels; anything less is a click
  const FEWEST_STEPS = 4;

  function follow(start, mark, box) {
    const { address, first, last, done } = JSON.parse(mark.dataset.zoom);
    const shade = document.body.appendChild(document.createElement("div"));
    const within = ({ clientX }) => Math.min(box.right, Math.max(box.left, clientX));
    const ends = (event) => [within(start), within(event)].sort((a, b) => a - b);
    const stop = new AbortController();
    const on = (name, listener) => addEventListener(name, listener, { signal: stop.signal });
    stop.signal.onabort = () => shade.remove();
    on("pointermove", (event) => {
      const [left, right] = ends(event);
      shade.style.cssText = `position: fixed; z-index: 999; pointer-events: none; background: #2f7de133;
        left: ${left}px; width: ${right - left}px; top: ${box.top}px; height: ${box.bottom - box.top}px`;
    });
    on("selectstart", (event) => event.preventDefault());
    on("pointercancel", () => stop.abort());
    on("keydown", ({ key }) => key === "Escape" && stop.abort());
    on("pointerup", (event) => {
      stop.abort();
      const [left, right] = ends(event);
      if (right - left < SHORTEST_DRAG) return;
      const step = (x) => first + ((last - first) * (x - box.left)) / (box.right - box.left);
      const from = Math.max(first, Math.min(Math.floor(step(left)), done - FEWEST_STEPS));
      const to = Math.min(done, Math.max(Math.ceil(step(right)), from + FEWEST_STEPS));
      followHistory.open(`${address}&first=${from}&last=${to}`);
    });
  }

  addEventListener("pointerdown", (event) => {
    const holder = event.button === 0 && event.target.closest?.("[class*=st-key-zoom]");
    const mark = holder && holder.querySelector("[data-zoom]");
    const plots = mark ? holder.querySelectorAll(".film-plot, [class*=concat_].role-scope > g > path.background") : [];
    const boxes = [...plots].map((each) => each.getBoundingClientRect()).filter((each) => each.width);
    if (!boxes.length) return;
    const box = { left: boxes[0].left, right: boxes[0].right, top: boxes[0].top, bottom: boxes.at(-1).bottom };
    // It may begin beside the plots too: among the transitions' triangles, or left of the first step.
    if (event.target.closest("svg.marks, .film-plot")) follow(event, mark, box);
  });
  return true;
})();
