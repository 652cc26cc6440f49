// Whatever comes from a file or from the service is shown with textContent, never as markup.
import { bytesOf, drawPosteriors, drawWaveform } from "./plots.js";

const SNR_DB = [null, 30, 20, 15, 10, 5, 2, 0, -2, -5];
const DOUBTFUL = 0.7;
const LONGEST_RECORDING_MS = 30000;

const $ = (id) => document.getElementById(id);
const percent = (chance) => `${Math.floor(100 * chance)}%`;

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
  recognise();
}

async function recognise() {
  if (!sound) return;
  request?.abort();
  const mine = (request = new AbortController());
  const form = new FormData();
  form.set("file", sound.blob, sound.name);
  form.set("digits", $("length").value.trim());
  form.set("check", $("luhn").checked ? "luhn" : "");
  const snr = SNR_DB[$("noise").value];
  $("answer").ariaBusy = "true";
  try {
    const response = await fetch(`page/inspect${snr === null ? "" : `?snr_db=${snr}`}`, {
      method: "POST",
      body: form,
      headers: $("key").value ? { Authorization: `Bearer ${$("key").value}` } : {},
      signal: mine.signal,
    });
    const body = await response.json();
    if (response.status === 401) {
      $("key-form").hidden = false;
      $("key").focus();
    }
    show(response.ok ? body : null);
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
  $("source").textContent = sound.name;
  $("figure").hidden = $("player").hidden = !view;
  $("digits").textContent = result?.digits ?? "";
  $("confidence").textContent = result
    ? `${result.digits ? "" : "No digits heard, "}${percent(result.confidence)} sure`
    : "";
  const rivals = (result?.alternatives ?? [])
    .filter((rival) => rival.confidence >= 0.01)
    .map((rival) => `${rival.digits || "nothing"} (${percent(rival.confidence)})`);
  $("alternatives").textContent = rivals.length ? `Or else ${rivals.join(", ")}` : "";
  if (!view) return;
  $("confidence").classList.toggle("doubtful", result.confidence < DOUBTFUL);
  $("words").replaceChildren(...result.words.map((word, index) => label(word, index, result)));
  URL.revokeObjectURL($("player").src);
  $("player").src = URL.createObjectURL(new Blob([bytesOf(view.wav)], { type: "audio/wav" }));
  draw();
}

function label(word, index, result) {
  const item = document.createElement("li");
  item.appendChild(document.createElement("b")).textContent = result.digits[index];
  item.appendChild(document.createElement("small")).textContent = percent(word.confidence);
  item.classList.toggle("doubtful", word.confidence < DOUBTFUL);
  item.style.left = `${(100 * word.start) / result.duration}%`;
  item.style.width = `${(100 * (word.end - word.start)) / result.duration}%`;
  return item;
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
  started.onstop = () => {
    clearTimeout(timer);
    microphone.getTracks().forEach((track) => track.stop());
    setRecorder(null);
  };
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
