// Records the microphone, and says what to do when it cannot.

const LONGEST_RECORDING_MS = 30000;
const ADVICE = {
  NotAllowedError:
    "The microphone is blocked. Allow it for this site, from the icon beside the address and in " +
    "the system's privacy settings, then press Record again.",
  NotFoundError: "No microphone was found. Connect one, or choose a file.",
  NotReadableError: "The microphone cannot be opened. Close the other program that is using it.",
  AbortError: "The microphone did not start. Reconnect it, then press Record again.",
  SecurityError: "This browser's settings forbid recording. Choose a file instead.",
};

export async function openMicrophone() {
  if (!navigator.mediaDevices) {
    throw new Error("A browser records only on localhost or over HTTPS. Choose a file instead.");
  }
  // The recogniser does better on the noise itself than on what a suppressor leaves of it.
  const audio = { noiseSuppression: false, echoCancellation: false, autoGainControl: false };
  return navigator.mediaDevices.getUserMedia({ audio }).catch((error) => {
    throw new Error(ADVICE[error.name] ?? `No microphone (${error.message}). Choose a file instead.`);
  });
}

// `done` is given the audio when the recorder stops.
export function record(microphone, done) {
  const recorder = new MediaRecorder(microphone);
  const timer = setTimeout(() => recorder.stop(), LONGEST_RECORDING_MS);
  const parts = [];
  recorder.ondataavailable = ({ data }) => parts.push(data);
  recorder.onstop = () => {
    clearTimeout(timer);
    microphone.getTracks().forEach((track) => track.stop());
    done(new Blob(parts, { type: parts[0]?.type }));
  };
  recorder.start();
  return recorder;
}
