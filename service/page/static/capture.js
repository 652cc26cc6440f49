// An audio worklet that hands the microphone's samples to the page, some blocks at a time.
const MESSAGE_SAMPLES = 2048;

registerProcessor(
  "capture",
  class extends AudioWorkletProcessor {
    held = [];

    process([[samples = []]]) {
      this.held.push(...samples);
      if (this.held.length >= MESSAGE_SAMPLES) {
        this.port.postMessage(Float32Array.from(this.held));
        this.held = [];
      }
      return true;
    }
  },
);
