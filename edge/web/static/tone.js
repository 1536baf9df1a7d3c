// Short tones. Browsers allow sound only after a tap, so first call beep() from one.

let audio;

/** `pan` runs from -1 (left ear) to 1 (right ear). */
export function beep(frequencyHz = 660, seconds = 0.15, pan = 0) {
  audio ??= new AudioContext();
  audio.resume();
  const now = audio.currentTime;
  const tone = new OscillatorNode(audio, { frequency: frequencyHz });
  const level = new GainNode(audio, { gain: 0 });
  level.gain.setValueAtTime(0, now);
  level.gain.linearRampToValueAtTime(0.35, now + 0.01);
  level.gain.exponentialRampToValueAtTime(0.001, now + seconds);
  tone.connect(level).connect(new StereoPannerNode(audio, { pan })).connect(audio.destination);
  tone.start(now);
  tone.stop(now + seconds);
}
