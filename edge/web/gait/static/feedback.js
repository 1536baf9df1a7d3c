// The two bars, the baseline and target controls, and the tone. The device holds the state.

import { act } from "/static/link.js";
import { showNotices } from "/static/sensors.js";
import { beep } from "/static/tone.js";

const VERDICTS = {
  on: { words: "✓ On target", hz: 660 },
  low: { words: "↑ Load more", hz: 330 },
  high: { words: "↓ Load less", hz: 1320 },
};
const PANS = { left: -0.8, right: 0.8 };
const LARGEST_TARGET_PERCENT = 30;
const SHORTEST_TONE_GAP_MS = 250;
const WEAK =
  "On held-out people, the model did no better on this measure than an average gait. " +
  "Do not train on it.";

const byId = (id) => document.getElementById(id);
const signed = (number, decimals) => {
  const digits = Math.abs(number).toFixed(decimals);
  return (Number(digits) === 0 ? "" : number < 0 ? "−" : "+") + digits;
};

const legs = Object.fromEntries(
  ["left", "right"].map((side) => {
    const box = byId("leg").content.firstElementChild.cloneNode(true);
    box.classList.add(side);
    box.querySelector("h2").textContent = side;
    box.querySelector(".track").ariaLabel = `${side} leg, mean of the last two steps`;
    byId("legs").append(box);
    return [side, { box, tonedAtMs: 0, steps: null }];
  }),
);
let state = null;
let refusal = null;
let wantedPercent = null;
let largestValue = 0;

export function showFeedback(next) {
  if (next.metric !== state?.metric) {
    byId("metric").value = next.metric;
    largestValue = 0;
  }
  if (next.trained !== state?.trained) byId("trained").value = next.trained;
  if (next.target_percent === wantedPercent) wantedPercent = null;
  state = next;
  largestValue = Math.max(largestValue, ...Object.values(state.legs).map((leg) => leg.value ?? 0));
  for (const [side, leg] of Object.entries(state.legs)) {
    showLeg(side, leg);
    soundStep(side, leg);
  }
  showControls();
  showCautions();
}

export function clearFeedback() {
  for (const side of Object.keys(legs)) {
    showLeg(side, { value: null, change_percent: null, baseline: null, note: "No link." });
    legs[side].steps = null;
  }
}

/** The ends of the bars' scale: percent from the baseline, or else the measure's own unit. */
function scale(relative) {
  if (!relative) return [0, Math.max(0.5, Math.ceil(largestValue * 2.4) / 2)];
  const target = state.target_percent;
  return [Math.min(0, target) - 12, Math.max(0, target) + 10];
}

function showLeg(side, leg) {
  const { box } = legs[side];
  const part = (selector) => box.querySelector(selector);
  const unit = byId("metric").selectedOptions[0].dataset.unit;
  const relative = state?.phase === "training";
  const level = relative ? leg.change_percent : leg.value;
  const [low, high] = scale(relative);
  const height = (at) => Math.min(100, Math.max(2, (100 * (at - low)) / (high - low)));

  const compared = leg.change_percent !== null;
  const value = leg.value?.toFixed(2) ?? "–";
  const origin = leg.value === null ? "" : leg.measured ? "measured" : "estimated";
  part(".figure b").textContent = compared ? signed(leg.change_percent, 1) : value;
  part(".figure small").textContent = compared ? "%" : leg.value === null ? "" : unit;
  part(".detail").textContent = compared ? `${value} ${unit}, ${origin}` : origin;
  part(".verdict").textContent = VERDICTS[leg.verdict]?.words ?? "";
  part(".why").textContent = level === null ? leg.note : "";
  part(".bar").style.height = level === null ? 0 : `${height(level)}%`;
  part(".zone").hidden = !leg.verdict;
  part(".baseline").hidden = !compared;
  if (compared) {
    const { target_percent: target, tolerance_percent: tolerance } = state;
    part(".zone").style.bottom = `${height(target - tolerance)}%`;
    part(".zone").style.top = `${100 - height(target + tolerance)}%`;
    part(".baseline").style.bottom = `${height(0)}%`;
  }
  Object.assign(part(".track"), { ariaValueMin: low, ariaValueMax: high, ariaValueNow: level });
  Object.assign(box.dataset, { verdict: leg.verdict ?? "", steps: leg.steps ?? "" });
}

function soundStep(side, { steps, verdict }) {
  const leg = legs[side];
  const isNew = leg.steps !== null && steps > leg.steps;
  leg.steps = steps;
  // A page that wakes up may get many steps at once.
  const rested = performance.now() - leg.tonedAtMs > SHORTEST_TONE_GAP_MS;
  if (isNew && rested && verdict && byId("tone").ariaPressed === "true") {
    leg.tonedAtMs = performance.now();
    beep(VERDICTS[verdict].hz, 0.15, PANS[side]);
  }
}

function showControls() {
  const recording = state.phase === "recording";
  const counts = Object.values(state.legs).map((leg) => leg.recorded).filter(Boolean);
  const recorded = counts.length ? Math.min(...counts) : 0;
  byId("guidance").textContent = {
    idle: "Record a baseline of usual walking, then aim for the target.",
    recording: `Walk as usual: ${recorded} of ${state.baseline_steps} steps a leg.`,
    training: "Each bar is the mean of that leg’s last two steps.",
  }[state.phase];
  Object.assign(byId("progress"), { max: state.baseline_steps, value: recorded });
  for (const id of ["progress", "cancel", "finish"]) byId(id).hidden = !recording;
  for (const id of ["target", "trained", "record"]) byId(id).hidden = recording;
  byId("feedback").classList.toggle("training", state.phase === "training");
  byId("finish").disabled = !state.can_finish;
  byId("record").textContent = state.phase === "idle" ? "Record baseline" : "New baseline";
  byId("record").classList.toggle("primary", state.phase === "idle");
  byId("target-percent").textContent = `${signed(state.target_percent, 0)} %`;
}

function showCautions() {
  const shown = Object.values(state?.legs ?? {}).filter(
    (leg) => (state.phase === "training" ? leg.change_percent : leg.value) !== null,
  );
  const texts = [refusal, ...shown.flatMap((leg) => [leg.weak && WEAK, leg.note])];
  showNotices(byId("cautions"), [...new Set(texts.filter(Boolean))]);
}

async function ask(name, body) {
  try {
    await act(name, body);
    refusal = null;
  } catch (error) {
    refusal = error.message;
    wantedPercent = null;
    if (state) for (const id of ["metric", "trained"]) byId(id).value = state[id];
  }
  showCautions();
}

function moveTarget(by) {
  if (!state) return;
  // Quick taps add up, even before the device has answered the first.
  const percent = Math.round(wantedPercent ?? state.target_percent) + by;
  if (Math.abs(percent) > LARGEST_TARGET_PERCENT) return;
  wantedPercent = percent;
  ask("choose", { target_percent: percent });
}

for (const id of ["metric", "trained"]) byId(id).onchange = () => ask("choose", { [id]: byId(id).value });
byId("lower").onclick = () => moveTarget(-1);
byId("raise").onclick = () => moveTarget(1);
for (const verb of ["record", "finish", "cancel"]) byId(verb).onclick = () => ask(`${verb}-baseline`);
byId("tone").onclick = () => {
  const on = byId("tone").ariaPressed !== "true";
  byId("tone").ariaPressed = String(on);
  if (on) beep(VERDICTS.on.hz);
};
