// Whatever comes from a file or from the service is shown with textContent, never as markup.
import { clearCall, showCall } from "./call.js";
import { listen } from "./live.js";
import { bytesOf, drawPosteriors, drawWaveform } from "./plots.js";
import { $, DOUBTFUL, percent, showAxis, showDigits, showWords } from "./words.js";

const SNR_DB = [null, 30, 20, 15, 10, 5, 2, 0, -2, -5];
const LONGEST_RECORDING_MS = 30000;

let sound = null;
let view = null;
let request = null;
let recorder = null;

function complain(message) {
  $("error").textContent = message;
  $("error").hidden = !message;
}

function use(blob, name) {
  sound = { blob, name };
  clearCall();
  $("call").hidden = false;
  recognise();
}

function send(route, fields, signal) {
  const body = new FormData();
  body.set("file", sound.blob, sound.name);
  for (const [name, value] of Object.entries(fields)) body.set(name, value);
  const headers = $("key").value ? { Authorization: `Bearer ${$("key").value}` } : {};
  return fetch(route, { method: "POST", body, headers, signal });
}

async function mask() {
  request?.abort();
  const { signal } = (request = new AbortController());
  $("answer").ariaBusy = "false";
  $("call").ariaBusy = "true";
  complain("");
  const post = async (route) => {
    const response = await send(route, {}, signal);
    if (!response.ok) throw new Error((await response.json()).error.message);
    return response;
  };
  await showCall(post, sound.name).catch((error) => signal.aborted || complain(error.message));
  $("call").ariaBusy = "false";
}

async function recognise() {
  if (!sound) return;
  request?.abort();
  const mine = (request = new AbortController());
  const fields = { digits: $("length").value.trim(), check: $("luhn").checked ? "luhn" : "" };
  const snr = SNR_DB[$("noise").value];
  $("answer").ariaBusy = "true";
  try {
    const query = snr === null ? "" : `?snr_db=${snr}`;
    const response = await send(`page/inspect${query}`, fields, mine.signal);
    const body = await response.json();
    if (response.status === 401) {
      $("key-form").hidden = false;
      $("key").focus();
    }
    show(response.ok ? body : null);
    if (body.error?.code === "audio_too_long") return mask();
    complain(response.ok ? response.headers.get("X-Audio-Warning") : body.error.message);
  } catch (error) {
    if (mine.signal.aborted) return;
    show(null);
    complain(`The service did not answer (${error.message}).`);
  }
  $("answer").ariaBusy = "false";
}

// Without an answer the last one is cleared, lest its digits pass for the new sound's.
function show(answer) {
  view = answer;
  const result = view?.result;
  $("source").textContent = sound?.name ?? "Listening";
  $("figure").hidden = $("player").hidden = !view;
  showDigits(result?.digits, result?.words ?? []);
  $("confidence").textContent = result ? verdict(result, view.why) : "";
  $("said").textContent = result?.said && result.said !== result.text ? `Said: ${result.said}` : "";
  const others = (result?.alternatives ?? [])
    .filter((other) => other.confidence >= 0.01)
    .map((other) => `${other.digits || "nothing"} (${percent(other.confidence)})`);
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
  return why ?? `${result.digits ? "" : "No digits heard, "}${percent(result.confidence)} sure`;
}

function draw() {
  if (!view) return;
  drawWaveform($("waveform"), view);
  drawPosteriors($("posteriors"), view);
}

async function startRecording() {
  if (!navigator.mediaDevices) {
    throw new Error("a browser offers it only on localhost or over HTTPS");
  }
  // The recogniser does better on the noise itself than on what a suppressor leaves of it.
  const microphone = await navigator.mediaDevices.getUserMedia({
    audio: { noiseSuppression: false, echoCancellation: false, autoGainControl: false },
  });
  const started = new MediaRecorder(microphone);
  const timer = setTimeout(() => started.stop(), LONGEST_RECORDING_MS);
  started.ondataavailable = (event) => use(event.data, "Your recording");
  // Without the live digits, the recording is still recognised when it stops.
  const listening = listen(microphone, $("key").value).catch(() => () => {});
  started.onstop = () => {
    listening.then((stop) => stop());
    clearTimeout(timer);
    microphone.getTracks().forEach((track) => track.stop());
    setRecorder(null);
  };
  request?.abort();
  sound = null;
  $("call").hidden = true;
  $("answer").ariaBusy = "false";
  show(null);
  started.start();
  setRecorder(started);
}

function setRecorder(value) {
  recorder = value;
  $("record").textContent = recorder ? "Stop" : "Record";
  $("record").classList.toggle("recording", Boolean(recorder));
}

let asking = false;
$("record").onclick = async () => {
  if (recorder) return recorder.stop();
  if (asking) return;
  asking = true;
  complain("");
  await startRecording().catch((error) => complain(`No microphone: ${error.message}.`));
  asking = false;
};

$("mask").onclick = mask;
$("choose").onclick = () => $("file").click();
$("file").onchange = () => {
  const [file] = $("file").files;
  if (file) use(file, file.name);
  $("file").value = "";
};

document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  const [file] = event.dataTransfer.files;
  if (file) use(file, file.name);
};

for (const button of document.querySelectorAll("[data-example]")) {
  const name = button.dataset.example;
  button.onclick = () =>
    fetch(`page/static/${name}.flac`)
      .then((response) => response.blob())
      .then((blob) => use(blob, `Example ${name} (a synthetic voice)`))
      .catch((error) => complain(`The service did not answer (${error.message}).`));
}

function nameNoise() {
  const snr = SNR_DB[$("noise").value];
  $("snr").textContent = $("noise").ariaValueText = snr === null ? "none" : `${snr} dB SNR`;
}

$("noise").oninput = () => {
  nameNoise();
  recognise();
};
$("length").onchange = $("luhn").onchange = recognise;
$("key-form").onsubmit = (event) => {
  event.preventDefault();
  recognise();
};
addEventListener("resize", draw);
matchMedia("(prefers-color-scheme: dark)").onchange = draw;
nameNoise();
