// The two sounds. They differ in rhythm, pitch and timbre, so that they can be told apart in a noisy room.

// Each note is its start and length in seconds, and its pitch in hertz.
const SOUNDS = {
  decision: { wave: "sine", fades: true, volume: 0.6, notes: [[0, 0.6, 660], [0.3, 0.9, 880]] },
  alarm: { wave: "square", fades: false, volume: 0.3, notes: [0, 0.22, 0.44, 0.9, 1.12].map((start) => [start, 0.14, 988]) },
};
// A browser that allows sound still takes a moment to open the device.
const OPENING_MS = 1500;

const audio = new AudioContext();
const createdAt = performance.now();

export const canPlay = () => audio.state === "running";
export const isBlocked = () => !canPlay() && performance.now() - createdAt > OPENING_MS;

// Browsers allow sound only after a press or a key. Any will do.
for (const type of ["click", "keyup"]) addEventListener(type, () => canPlay() || audio.resume(), true);

export function play(name) {
  const { wave, fades, volume, notes } = SOUNDS[name];
  for (const [start, length, frequency] of notes) {
    const [from, to] = [audio.currentTime + start, audio.currentTime + start + length];
    const tone = new OscillatorNode(audio, { type: wave, frequency });
    const envelope = new GainNode(audio, { gain: 0 });
    envelope.gain.setValueAtTime(0, from).linearRampToValueAtTime(volume, from + 0.01);
    if (!fades) envelope.gain.setValueAtTime(volume, to - 0.01);
    envelope.gain.linearRampToValueAtTime(0, to);
    tone.connect(envelope).connect(audio.destination);
    tone.start(from);
    tone.stop(to);
  }
}
