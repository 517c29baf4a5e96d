// Recording the microphone's samples as they are.

// A phone's help for speech takes a heartbeat for noise, and removes it.
const UNPROCESSED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
const SILENT_FOR_MS = 3000;
const STOPPED = "The microphone stopped. Plug the stethoscope in, keep this page open, and record again.";
const FAULTS = {
  NotAllowedError: "This page may not use the microphone. Allow it in the browser's settings for this site.",
  NotFoundError: "No microphone was found. Plug the stethoscope in.",
  NotReadableError: "Another app is using the microphone. Close it, and record again.",
};

export const canRecord = Boolean(navigator.mediaDevices && window.AudioWorkletNode);

/** Resolves to {samples, rateHz} after `seconds`, or once `signal` aborts. */
export async function record(seconds, onProgress, signal) {
  const context = new AudioContext(); // before any wait: Safari allows it only within the tap
  let stream;
  try {
    stream = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED });
    await context.audioWorklet.addModule(new URL("worklet.js", import.meta.url));
    const tap = new AudioWorkletNode(context, "tap");
    context.createMediaStreamSource(stream).connect(tap).connect(context.destination); // its output is silence
    const blocks = await collect(tap, stream, seconds, onProgress, signal);
    return { samples: loudestChannel(blocks).subarray(0, seconds * context.sampleRate), rateHz: context.sampleRate };
  } catch (error) {
    throw new Error(FAULTS[error.name] ?? error.message);
  } finally {
    stream?.getTracks().forEach((track) => track.stop());
    context.close();
  }
}

function collect(tap, stream, seconds, onProgress, signal) {
  const blocks = [];
  let frames = 0, peak = 0, heardAt = performance.now(), timer;
  return new Promise((resolve, reject) => {
    tap.port.onmessage = ({ data: channels }) => {
      blocks.push(channels);
      frames += channels[0].length;
      heardAt = performance.now();
      for (const channel of channels) for (const sample of channel) peak = Math.max(peak, Math.abs(sample));
    };
    stream.getAudioTracks()[0].onended = () => reject(new Error(STOPPED));
    timer = setInterval(() => {
      const elapsed = frames / tap.context.sampleRate;
      if (elapsed >= seconds || signal.aborted) resolve(blocks);
      else if (performance.now() - heardAt > SILENT_FOR_MS) reject(new Error(STOPPED));
      else onProgress(elapsed, peak);
      peak *= 0.7;
    }, 100);
  }).finally(() => clearInterval(timer));
}

// Not the mean: a stethoscope's second channel is often empty, or the first one inverted.
function loudestChannel(blocks) {
  const frames = blocks.reduce((sum, [first]) => sum + first.length, 0);
  const [left, right] = [0, 1].map((channel) => {
    const samples = new Float32Array(frames);
    let at = 0;
    for (const block of blocks) {
      samples.set(block[channel] ?? block[0], at);
      at += block[0].length;
    }
    return samples;
  });
  const energy = (samples) => samples.reduce((sum, sample) => sum + sample * sample, 0);
  return energy(right) > energy(left) ? right : left;
}
