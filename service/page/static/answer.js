// The card that shows one answer.
import { bytesOf, drawPosteriors, drawWaveform } from "./plots.js";
import { $, DOUBTFUL, percent, showAxis, showDigits, showValue, showWords } from "./words.js";

let view = null;

// With null it is emptied.
export function showAnswer(answer) {
  view = answer;
  const result = view?.result;
  $("player").pause();
  $("figure").hidden = $("player").hidden = !view;
  if (result?.kind === "digits") showDigits(result.digits, result.words);
  else showValue(result?.value);
  $("confidence").textContent = result ? verdict(result, view.why) : "";
  const said = result?.said && ![result.text, result.value].includes(result.said);
  $("said").textContent = said ? `Said: ${result.said}` : "";
  const others = (result?.alternatives ?? [])
    .filter((other) => other.confidence >= 0.01)
    .map((other) => `${other.value || "nothing"} (${percent(other.confidence)})`);
  $("alternatives").textContent = others.length ? `Or else ${others.join(", ")}` : "";
  if (!view) return;
  $("confidence").classList.toggle("doubtful", result.confidence < DOUBTFUL);
  showWords($("words"), result.digits, result.words, result.duration);
  showAxis($("axis"), result.duration);
  URL.revokeObjectURL($("player").src);
  $("player").src = URL.createObjectURL(new Blob([bytesOf(view.wav)], { type: "audio/wav" }));
  draw();
}

function verdict(result, why) {
  return why ?? `${result.value ? "" : "No answer heard, "}${percent(result.confidence)} sure`;
}

function draw() {
  if (!view) return;
  drawWaveform($("waveform"), view);
  drawPosteriors($("posteriors"), view);
}

addEventListener("resize", draw);
matchMedia("(prefers-color-scheme: dark)").onchange = draw;
