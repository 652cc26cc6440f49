// Draws the waveform and the state posteriors of one answer of the service.

export function bytesOf(base64) {
  return Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
}

function style(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(name).trim();
}

// Sizes a canvas for the screen's own pixels, and returns the area right of the gutter.
function prepare(canvas) {
  const { clientWidth, clientHeight } = canvas;
  canvas.width = clientWidth * devicePixelRatio;
  canvas.height = clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  const gutter = parseFloat(style("--gutter"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.translate(gutter, 0);
  return { pen, width: clientWidth - gutter, height: clientHeight };
}

export function drawWaveform(canvas, view) {
  const { pen, width, height } = prepare(canvas);
  const peaks = bytesOf(view.peaks);
  const step = width / peaks.length;
  pen.fillStyle = style("--quiet");
  pen.beginPath();
  peaks.forEach((peak, column) => {
    const size = Math.max(1, (peak / 255) * height);
    pen.rect(column * step, (height - size) / 2, step, size);
  });
  pen.fill();
}

export function drawPosteriors(canvas, view) {
  const { pen, width, height } = prepare(canvas);
  const names = view.rows;
  const band = height / names.length;
  pen.font = "12px system-ui, sans-serif";
  pen.textAlign = "right";
  pen.textBaseline = "middle";
  names.forEach((name, row) => {
    pen.fillStyle = style("--quiet");
    pen.fillText(name, -6, (row + 0.5) * band);
    pen.fillStyle = style("--line");
    pen.fillRect(0, Math.round(row * band), width, 1);
  });

  const posteriors = bytesOf(view.posteriors);
  const step = width / (posteriors.length / view.states);
  const edges = [...view.row_starts, view.states];
  const dot = 4;
  pen.fillStyle = style("--accent");
  posteriors.forEach((value, index) => {
    if (value < 3) return;
    const state = index % view.states;
    const row = edges.findLastIndex((first) => first <= state);
    const share = (state - edges[row] + 0.5) / (edges[row + 1] - edges[row]);
    // The square root keeps a runner-up with a small share visible.
    pen.globalAlpha = Math.sqrt(value / 255);
    const top = row * band + 1 + share * (band - dot);
    pen.fillRect(Math.floor(index / view.states) * step, top, step, dot);
  });
}
