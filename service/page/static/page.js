// Whatever comes from a file or from the service is shown with textContent, never as markup.
import { showAnswer } from "./answer.js";
import { clearCall, showCall } from "./call.js";
import { listen } from "./live.js";
import { openMicrophone, record } from "./microphone.js";
import { post, warningOf } from "./service.js";
import { $ } from "./words.js";

const SNR_DB = [null, 30, 20, 15, 10, 5, 2, 0, -2, -5];
const TYPING_MS = 400;

let sound = null;
let recording = null;
// It is aborted whenever the sound or an option changes, so no late answer is ever shown.
let current = new AbortController();

function complain(problem, where = "error") {
  $(where).textContent = problem?.message ?? problem ?? "";
  $(where).hidden = !$(where).textContent;
  if (problem?.code === "invalid_api_key") {
    $("key-form").hidden = false;
    $("key").focus();
  } else if (problem) $(where).scrollIntoView({ block: "nearest" });
}

// Empties every result, and gives the signal for the requests that replace them.
function begin() {
  current.abort();
  current = new AbortController();
  showAnswer(null);
  clearCall();
  complain(null);
  complain(null, "call-error");
  $("answer").ariaBusy = $("call").ariaBusy = "false";
  const isDigits = $("expect").value === "digits";
  $("length").disabled = !isDigits && $("expect").value !== "code";
  $("luhn").disabled = !isDigits;
  $("noise").disabled = $("expect").disabled = $("phrases").disabled = Boolean(sound?.isLong);
  $("long").hidden = !sound?.isLong;
  const snr = SNR_DB[$("noise").value];
  $("snr").textContent = $("noise").ariaValueText = snr === null ? "none" : `${snr} dB SNR`;
  return current.signal;
}

function options() {
  const fields = {
    expect: $("expect").value === "digits" ? "" : $("expect").value,
    phrases: $("phrases").value.trim(),
    digits: $("length").disabled ? "" : $("length").value.trim(),
    check: $("luhn").checked && !$("luhn").disabled ? "luhn" : "",
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value));
}

async function recognise() {
  if (recording) return relisten();
  const signal = begin();
  if (!sound) return;
  if (sound.isLong) return mask();
  const snr = SNR_DB[$("noise").value];
  $("answer").ariaBusy = "true";
  try {
    const route = `page/inspect${snr === null ? "" : `?snr_db=${snr}`}`;
    const response = await post(route, sound, options(), signal);
    const view = await response.json();
    signal.throwIfAborted();
    showAnswer(view);
    complain(warningOf(response));
  } catch (error) {
    if (signal.aborted) return;
    if (error.code === "audio_too_long") {
      sound.isLong = true;
      $("noise").value = 0;
      $("expect").value = "digits";
      $("phrases").value = "";
      return recognise();
    }
    complain(error);
  }
  $("answer").ariaBusy = "false";
}

async function mask() {
  const { signal } = current;
  const { digits = "", check = "" } = $("expect").value === "digits" ? options() : {};
  clearCall();
  complain(null, "call-error");
  $("call").ariaBusy = "true";
  const send = (route, fields) => post(route, sound, fields, signal);
  const note = SNR_DB[$("noise").value] === null ? "" : "This is the audio without the added noise.";
  await showCall(send, { digits, check }, sound.name, note, signal).catch((error) => {
    if (!signal.aborted) complain(error, "call-error");
  });
  if (!signal.aborted) $("call").ariaBusy = "false";
}

// `getBlob` may take time, in which something else may be chosen.
async function use(name, getBlob) {
  endRecording();
  sound = null;
  const signal = begin();
  $("source").textContent = name;
  $("call").hidden = true;
  $("answer").ariaBusy = "true";
  const mine = (use.latest = Symbol(name));
  try {
    const blob = await getBlob();
    if (use.latest !== mine || recording) return;
    sound = { blob, name };
    $("call").hidden = false;
    recognise();
  } catch (error) {
    if (use.latest !== mine || signal.aborted) return;
    $("answer").ariaBusy = "false";
    complain(error);
  }
}

function useFile(file) {
  use(file.name, async () => {
    const bytes = await file.arrayBuffer().catch(() => {
      throw new Error(`${file.name} cannot be read. If it is a folder, choose a file in it.`);
    });
    return new Blob([bytes], { type: file.type });
  });
}

// Without the live digits, the recording is still recognised when it stops.
function relisten() {
  const signal = begin();
  listen(recording.microphone, options(), signal).catch((error) => {
    if (signal.aborted) return;
    error.message = `No live digits. ${error.message}`;
    complain(error);
  });
}

async function startRecording() {
  const microphone = await openMicrophone();
  const mine = { microphone };
  mine.recorder = record(microphone, (blob) => {
    if (recording === mine) use("Your recording", () => blob);
  });
  [recording, sound, use.latest] = [mine, null, null];
  $("call").hidden = true;
  $("source").textContent = "Listening";
  $("record").textContent = "Stop";
  $("record").classList.add("recording");
  relisten();
}

// Its audio is dropped, unless the recorder has given it already.
function endRecording() {
  const recorder = recording?.recorder;
  recording = null;
  if (recorder?.state === "recording") recorder.stop();
  $("record").textContent = "Record";
  $("record").classList.remove("recording");
}

let asking = false;
$("record").onclick = async () => {
  if (recording) return recording.recorder.stop();
  if (asking) return;
  asking = true;
  for (const player of document.querySelectorAll("audio")) player.pause();
  complain(null);
  await startRecording().catch(complain);
  asking = false;
};

$("mask").onclick = mask;
$("choose").onclick = () => $("file").click();
$("file").onchange = () => {
  const [file] = $("file").files;
  if (file) useFile(file);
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
  if (event.dataTransfer.items[0]?.webkitGetAsEntry()?.isDirectory) {
    use(file.name, () => Promise.reject(new Error("That is a folder: drop one recording.")));
  } else if (file) useFile(file);
};

for (const button of document.querySelectorAll("[data-example]")) {
  const { example, expect = "digits", phrases = "" } = button.dataset;
  button.onclick = () => {
    if (expect !== $("expect").value) $("length").value = "";
    [$("expect").value, $("phrases").value] = [expect, phrases];
    use(`Example ${button.textContent} (a synthetic voice)`, async () => {
      const response = await fetch(`page/static/${example}.flac`).catch(() => null);
      if (!response?.ok) throw new Error("The service did not give the example.");
      return response.blob();
    });
  };
}

let typing = null;
$("length").oninput = $("phrases").oninput = () => {
  begin();
  $("answer").ariaBusy = String(Boolean(sound));
  clearTimeout(typing);
  typing = setTimeout(() => {
    typing = null;
    recognise();
  }, TYPING_MS);
};
// Leaving the field ends the typing, before a button's own work begins.
$("length").onblur = $("phrases").onblur = () => {
  if (typing === null) return;
  clearTimeout(typing);
  typing = null;
  recognise();
};
$("noise").oninput = $("luhn").onchange = $("expect").onchange = recognise;
$("key-form").onsubmit = (event) => {
  event.preventDefault();
  recognise();
};
begin();
