// Streams the microphone to the service, and shows the answer as it is said.
import { apiKey, post, Refusal } from "./service.js";
import { $, showAxis, showDigits, showValue, showWords } from "./words.js";

const PIXELS_A_SECOND = 140;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

// It goes on until `signal` is aborted, and rejects with the reason if the socket closes sooner.
export async function listen(microphone, options, signal) {
  const [key, context] = [apiKey(), new AudioContext()];
  signal.addEventListener("abort", () => {
    context.close();
    $("live").hidden = true;
  });
  await context.audioWorklet.addModule("page/static/capture.js");
  if (signal.aborted) return;
  const url = new URL("v1/listen", location.href.replace(/^http/, "ws"));
  const audio = { encoding: "f32le", sample_rate: context.sampleRate, interim_results: true };
  url.search = new URLSearchParams({ ...audio, ...options });
  // A browser cannot set a socket's headers, so the key goes as a subprotocol if it can be one.
  if (key && !TOKEN.test(key)) url.searchParams.set("api_key", key);
  const socket = new WebSocket(url, TOKEN.test(key) ? ["token", key] : []);
  const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
  const unsent = [];
  let [final, interim, seconds] = [[], [], 0];

  function show() {
    const words = [...final, ...interim];
    const tokens = words.map((word) => word.word);
    const span = Math.ceil(Math.max(seconds + 0.5, $("live").clientWidth / PIXELS_A_SECOND));
    $("track").style.width = `${span * PIXELS_A_SECOND}px`;
    if (options.expect || options.phrases) showValue(final.map((word) => word.word).join(" "));
    else showDigits(tokens, words);
    showWords($("live-words"), tokens, words, span);
    showAxis($("live-axis"), span, span);
    $("live").scrollLeft = (seconds + 0.3) * PIXELS_A_SECOND - $("live").clientWidth;
  }

  capture.port.onmessage = ({ data }) => {
    seconds += data.length / context.sampleRate;
    if (socket.readyState > WebSocket.OPEN) return;
    unsent.push(data);
    if (socket.readyState === WebSocket.OPEN) unsent.splice(0).forEach((each) => socket.send(each));
    show();
  };
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.type !== "Results") return;
    interim = message.channel.alternatives[0].words;
    if (message.is_final) final = [...final, ...interim.splice(0)];
  };
  signal.addEventListener("abort", () => {
    capture.port.onmessage = socket.onmessage = null;
    socket.close(1000);
  });
  context.createMediaStreamSource(microphone).connect(capture);
  $("live").hidden = false;

  const closing = await new Promise((resolve) => (socket.onclose = resolve));
  if (signal.aborted) return;
  $("live").hidden = true;
  // A browser hides why a socket was refused. A request with the same key and options is told.
  const empty = { blob: new Blob([]), name: "empty" };
  await post("page/inspect", empty, options, signal).catch((error) => {
    if (error.code !== "bad_audio") throw error;
  });
  throw new Refusal(closing.reason || "The service closed the stream.");
}
