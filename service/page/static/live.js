// Streams the microphone to the service, and shows the digits as they are said.
import { $, showAxis, showDigits, showWords } from "./words.js";

const PIXELS_A_SECOND = 140;

// Resolves to a function that stops it.
export async function listen(microphone, key) {
  const context = new AudioContext();
  await context.audioWorklet.addModule("page/static/capture.js");
  const url = new URL("v1/listen", location.href.replace(/^http/, "ws"));
  url.search = `encoding=f32le&sample_rate=${context.sampleRate}&interim_results=true`;
  // A browser cannot set a socket's headers, so the key goes as a subprotocol.
  const socket = new WebSocket(url, key ? ["token", key] : []);
  const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
  const unsent = [];
  let [final, interim, seconds] = [[], [], 0];

  function show() {
    const words = [...final, ...interim];
    const digits = words.map((word) => word.word);
    const span = Math.ceil(Math.max(seconds + 0.5, $("live").clientWidth / PIXELS_A_SECOND));
    $("track").style.width = `${span * PIXELS_A_SECOND}px`;
    showDigits(digits, words);
    showWords($("live-words"), digits, words, span);
    showAxis($("live-axis"), span, span);
    $("live").scrollLeft = (seconds + 0.3) * PIXELS_A_SECOND - $("live").clientWidth;
  }

  capture.port.onmessage = ({ data }) => {
    seconds += data.length / context.sampleRate;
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
  context.createMediaStreamSource(microphone).connect(capture);
  $("live").hidden = false;

  return () => {
    capture.port.onmessage = socket.onmessage = null;
    socket.close(1000);
    context.close();
    $("live").hidden = true;
  };
}
