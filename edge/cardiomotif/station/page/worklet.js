// Runs on the audio thread, and hands each block's channels to the page.
registerProcessor("tap", class extends AudioWorkletProcessor {
  process([channels]) {
    if (channels.length) this.port.postMessage(channels);
    return true;
  }
});
