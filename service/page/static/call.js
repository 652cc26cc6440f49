// A whole call: its numbers on each channel, and the masked copy.
import { $, element, percent, place, showAxis } from "./words.js";

export function clearCall() {
  $("lanes").replaceChildren();
  $("numbers").replaceChildren();
  $("masked").pause();
  $("masked").hidden = $("save").hidden = true;
}

// `post` sends the call to a route, and resolves to the response if that is a success.
export async function showCall(post, name) {
  const found = await (await post("v1/find")).json();
  const copy = await post("v1/redact");
  const audio = await copy.blob();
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
  $("numbers").append(...(lines.length ? lines : ["No number found"]).map((l) => element("li", l)));

  URL.revokeObjectURL($("masked").src);
  $("masked").src = $("save").href = URL.createObjectURL(audio);
  const [, ending] = copy.headers.get("Content-Disposition").match(/(\.\w+)"$/);
  $("save").download = `${name.replace(/\.\w+$/, "")}-masked${ending}`;
  $("masked").hidden = $("save").hidden = false;
}
