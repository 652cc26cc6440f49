// Requests to the service, and its messages in the page's own terms.
import { $ } from "./words.js";

// Advice for programs, and what takes its place here.
const ADVICE = [
  [/choose a channel/g, '"Find and mask" hears each one apart'],
  [/if it is headerless samples, give their encoding and sample rate/g, "save it as a WAV file"],
  [/: see \/docs/g, ""],
  [/^digits:/, "Length:"],
  [/^check:/, "Luhn check:"],
  [/^expect:/, "Answer:"],
  [/^phrases:/, "Or a phrase:"],
];

export class Refusal extends Error {
  constructor(message, code) {
    super(message);
    this.code = code;
  }
}

const reworded = (text) => ADVICE.reduce((said, [from, to]) => said.replace(from, to), text);

export function apiKey() {
  const key = $("key").value.trim();
  if (/[^ -~]/.test(key)) {
    throw new Refusal("An API key has only ASCII characters: check it.", "invalid_api_key");
  }
  return key;
}

// Resolves to the response if that is a success.
export async function post(route, sound, fields, signal) {
  const [body, key] = [new FormData(), apiKey()];
  if (sound) body.set("file", sound.blob, sound.name);
  for (const [name, value] of Object.entries(fields)) body.set(name, value);
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const response = await fetch(route, { method: "POST", body, headers, signal }).catch((error) => {
    throw new Refusal(`The service did not answer (${error.message}).`);
  });
  if (response.ok) return response;
  if (response.status === 401) {
    const message = key ? "That API key is wrong." : "This service needs an API key: enter it.";
    throw new Refusal(message, "invalid_api_key");
  }
  // A proxy's error is not JSON.
  const { error } = await response.json().catch(() => ({}));
  throw new Refusal(reworded(error?.message ?? `The service gave ${response.status}.`), error?.code);
}

// A header is ASCII, so the service writes other characters as Python's escapes.
export function warningOf(response) {
  const unescaped = (response.headers.get("X-Audio-Warning") ?? "").replace(
    /\\(\\|x[0-9a-f]{2}|u[0-9a-f]{4}|U[0-9a-f]{8})/g,
    (_, code) => (code === "\\" ? code : String.fromCodePoint(parseInt(code.slice(1), 16))),
  );
  return reworded(unescaped);
}
