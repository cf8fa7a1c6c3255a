// Plays a film: the network beside its curves. player.py writes the elements and the data.
// Streamlit's sanitiser drops a script in which a less-than sign comes before a letter.
window.playFilm ??= async (id, film) => {
  const root = document.getElementById(id);
  const [stage, chart] = root.querySelectorAll("canvas");
  const [plot, button, scrubber, output, speed] =
    [".film-plot", "button", "input", "output", "select"].map((each) => root.querySelector(each));
  const { n, steps, colours } = film;
  const last = steps.length - 1;
  const JUMP = 0.2; // A node that moves further than this is a newcomer, and does not glide.
  const text = (value) => (value === null ? "" : value.toLocaleString("en", { maximumSignificantDigits: 4 }));
  const whole = (value) => value.toLocaleString("en");

  const packed = Uint8Array.from(atob(film.networks), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = await new Response(stream).arrayBuffer();
  const places = new Int16Array(bytes, 0, bytes.byteLength && 2 * n * steps.length);
  const bits = new Uint8Array(bytes, places.byteLength);
  const bitOf = (frame, index) => (bits[(frame * bits.length) / steps.length + (index >> 3)] >> (index & 7)) & 1;

  let position = 0; // in frames, with a fraction while it plays
  let playing = false;
  let before = null;

  function prepare(canvas) {
    const { clientWidth: width, clientHeight: height } = canvas;
    const size = [width, height].map((each) => Math.round(each * devicePixelRatio));
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    const pen = canvas.getContext("2d");
    const { color: ink, fontFamily } = getComputedStyle(root);
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.font = `12px ${fontFamily}`;
    const paint = (colour, opacity = 1, lineWidth = 1) => {
      Object.assign(pen, { fillStyle: colour, strokeStyle: colour, globalAlpha: opacity, lineWidth });
      pen.beginPath();
    };
    const write = (words, x, y, align = "left", opacity = 1) => {
      paint(ink, opacity);
      pen.textAlign = align;
      pen.fillText(words, x, y);
    };
    return { pen, paint, write, width, height, ink };
  }

  function drawNetwork(frame) {
    const { pen, paint, width, height } = prepare(stage);
    const radius = 0.47 * Math.min(width, height);
    const [from, to] = [Math.floor(position), Math.ceil(position)];
    const points = Array.from({ length: n }, (_, node) => {
      const at = (each) => [0, 1].map((axis) => places[2 * (each * n + node) + axis] / film.placeUnits);
      const [[x0, y0], [x1, y1]] = [at(from), at(to)];
      const share = Math.hypot(x1 - x0, y1 - y0) > JUMP ? frame - from : position - from;
      return [width / 2 + radius * (x0 + share * (x1 - x0)), height / 2 - radius * (y0 + share * (y1 - y0))];
    });
    // One stroke for each link: crossings then darken, and a long path of many parts is far slower to draw.
    paint(colours.grey, film.opacities[frame], 0.8);
    for (let other = 1, index = n; other < n; other++) {
      for (let one = 0; one < other; one++, index++) {
        if (!bitOf(frame, index)) continue;
        pen.beginPath();
        pen.moveTo(points[one][0], points[one][1]);
        pen.lineTo(points[other][0], points[other][1]);
        pen.stroke();
      }
    }
    points.forEach(([x, y], node) => {
      paint(bitOf(frame, node) ? colours.cooperator : colours.defector);
      pen.arc(x, y, Math.min(7, (0.23 * radius) / Math.sqrt(n)), 0, 2 * Math.PI);
      pen.fill();
    });
  }

  function drawDistributions(frame) {
    const { pen, paint, write, width, height } = prepare(stage);
    const row = (Math.min(height, 420) - 20) / film.distributions.length;
    write("Too large to draw", 0, 14, "left", 0.6);
    film.distributions.forEach((bars, place) => {
      const layers = bars.counts[frame];
      const totals = layers[0].map((_, bar) => layers.reduce((sum, counts) => sum + counts[bar], 0));
      const [bottom, step, unit] = [row * (place + 1), width / totals.length, (row - 50) / Math.max(...totals)];
      const stacked = totals.map(() => 0);
      layers.forEach((counts, layer) => {
        paint(bars.colours[layer]);
        counts.forEach((count, bar) => {
          pen.fillRect(bar * step, bottom - unit * (stacked[bar] += count), step - 1, unit * count);
        });
      });
      write(`${bars.title} (highest: ${whole(Math.max(...totals))})`, 0, bottom - row + 42);
      write(whole(bars.ends[0]), 0, bottom + 14, "left", 0.6);
      write(whole(bars.ends[1]), width, bottom + 14, "right", 0.6);
    });
  }

  function drawCurves(frame) {
    const { pen, paint, write, ink } = prepare(chart);
    const { offsetLeft: left, offsetWidth: width, offsetHeight: height } = plot;
    const across = (step) => left + width * Math.min(1, Math.max(0, (step - steps[0]) / (steps[last] - steps[0] || 1)));
    const row = height / film.curves.length;
    film.curves.forEach((curve, place) => {
      const [top, bottom] = [row * place + 22, row * (place + 1)];
      const trace = (values, order) => order.forEach((each) => {
        if (values[each] === null) return;
        const share = (values[each] - curve.bottom) / (curve.top - curve.bottom);
        pen.lineTo(across(steps[each]), bottom + (top - bottom) * share);
      });
      for (const { direction, began, ended } of film.transitions) {
        paint(direction === "collapse" ? colours.defector : colours.cooperator, 0.14);
        pen.fillRect(across(began), top, Math.max(1, across(ended) - across(began)), bottom - top);
      }
      paint(colours.grey, 0.3);
      pen.strokeRect(left, top, width, bottom - top);
      const forwards = [...steps.keys()];
      paint(curve.colour, 0.3);
      trace(curve.highs, forwards);
      trace(curve.lows, [...forwards].reverse());
      pen.fill();
      paint(curve.colour, 1, 1.5);
      trace(curve.values, forwards);
      pen.stroke();
      write(curve.title, left, top - 5);
      write(text(curve.values[frame]), left + width, top - 5, "right");
      write(text(curve.top), left - 5, top + 9, "right", 0.6);
      write(text(curve.bottom), left - 5, bottom, "right", 0.6);
      paint(ink, 0.8);
      pen.fillRect(across(steps[frame]) - 0.5, top, 1, bottom - top);
    });
    write(whole(steps[0]), left, height + 15, "left", 0.6);
    write("Time (steps)", left + width / 2, height + 15, "center", 0.6);
    write(whole(steps[last]), left + width, height + 15, "right", 0.6);
  }

  function draw() {
    const frame = Math.round(position);
    (film.opacities[frame] === null ? drawDistributions : drawNetwork)(frame);
    drawCurves(frame);
    scrubber.value = frame;
    scrubber.ariaValueText = output.value = `Step ${whole(steps[frame])}`;
    button.textContent = playing ? "Pause" : "Play";
  }

  function tick(time) {
    if (!playing || !root.isConnected) return void (before = null);
    const seconds = Math.min(0.1, (time - (before || time)) / 1000); // A hidden tab waits where it was.
    position = Math.min(last, position + seconds * film.framesASecond * speed.value);
    [before, playing] = [time, position < last];
    draw();
    requestAnimationFrame(tick);
  }

  function play() {
    [playing, position] = [true, position < last ? position : 0];
    if (before === null) requestAnimationFrame(tick);
    before = 0;
  }

  function showFrame(frame) {
    [playing, position] = [false, frame];
    draw();
  }

  button.onclick = () => (playing ? showFrame(Math.round(position)) : play());
  scrubber.oninput = () => showFrame(Number(scrubber.value));
  plot.onclick = ({ offsetX }) => {
    const clicked = steps[0] + (offsetX / plot.offsetWidth) * (steps[last] - steps[0]);
    const distances = steps.map((step) => Math.abs(step - clicked));
    showFrame(distances.indexOf(Math.min(...distances)));
  };
  new ResizeObserver(draw).observe(root);
  // The theme may change while it stands still, and only the colour of the text tells.
  let ink = getComputedStyle(root).color;
  const watch = setInterval(() => {
    if (!root.isConnected) clearInterval(watch);
    else if (ink !== (ink = getComputedStyle(root).color)) draw();
  }, 500);
  draw();
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) play();
};
