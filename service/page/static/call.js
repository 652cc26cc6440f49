// A whole call: its numbers on each channel, and the masked copy.
import { warningOf } from "./service.js";
import { $, element, percent, place, showAxis } from "./words.js";

export function clearCall() {
  $("lanes").replaceChildren();
  $("numbers").replaceChildren();
  $("masks").textContent = "";
  $("masked").pause();
  $("masked").hidden = $("save").hidden = true;
}

function summary(masks, count) {
  if (!count) return "Nothing was masked: the copy has all of the audio.";
  const listed = masks.map(
    ({ start, end, channel }) => `${start.toFixed(1)} to ${end.toFixed(1)} s of channel ${channel}`,
  );
  const more = count > masks.length ? `, and ${count - masks.length} more` : "";
  return `Masked: ${listed.join(", ")}${more}.`;
}

// `send` posts the call to a route. `wanted` says which numbers to list: all are masked.
export async function showCall(send, wanted, name, note, signal) {
  const found = await (await send("v1/find", { min_digits: 1, ...wanted })).json();
  const copy = await send("v1/redact", {});
  const audio = await copy.blob();
  signal.throwIfAborted();
  const masks = JSON.parse(copy.headers.get("X-Masked"));
  const channels = 1 + Math.max(0, ...[...found.numbers, ...masks].map((each) => each.channel));

  clearCall();
  for (let channel = 0; channel < channels; channel++) {
    const marks = (spans, kind) =>
      spans
        .filter((span) => span.channel === channel)
        .map((span) => place(element("i", "", kind), span, found.duration));
    const lane = element("div", "", "lane");
    lane.append(...marks(masks, "mask"), ...marks(found.numbers, "number"));
    $("lanes").append(element("p", `Channel ${channel}`, "quiet"), lane);
  }
  showAxis($("lanes").appendChild(element("div", "", "axis")), found.duration);
  const lines = found.numbers.map(
    ({ digits, channel, start, confidence }) =>
      `${digits} on channel ${channel} at ${start.toFixed(1)} s, ${percent(confidence)} sure`,
  );
  const none = wanted.digits || wanted.check ? "No number fits the options" : "No number found";
  $("numbers").append(...(lines.length ? lines : [none]).map((line) => element("li", line)));
  const doubts = Number(copy.headers.get("X-Review-Count"));
  $("masks").textContent = [
    summary(masks, Number(copy.headers.get("X-Masked-Count"))),
    doubts ? "Listen to the copy before you rely on it: some of the audio was unclear." : "",
    note,
    warningOf(copy),
  ].join(" ");

  URL.revokeObjectURL($("masked").src);
  $("masked").src = $("save").href = URL.createObjectURL(audio);
  const [, ending] = copy.headers.get("Content-Disposition").match(/(\.\w+)"$/);
  $("save").download = `${name.replace(/\.\w+$/, "")}-masked${ending}`;
  $("masked").hidden = $("save").hidden = false;
}
