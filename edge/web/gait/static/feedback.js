// The two bars, the goal's controls, and the tone. The device holds the state.

import { act } from "/static/link.js";
import { showNotices } from "/static/sensors.js";
import { beep } from "/static/tone.js";

const WORDS = { on: "✓ On target", low: "↑ Load more", high: "↓ Load less" };
const LIMIT_WORDS = { on: "✓ Within limit", high: "↓ Over the limit" };
const TONES_HZ = { on: 660, low: 330, high: 1320 };
const PANS = { left: -0.8, right: 0.8 };
const SHORTEST_TONE_GAP_MS = 250;
const LONGEST_IN_SECONDS = 180;
const SELECTS = ["goal", "metric", "trained", "limit_unit"];
// What the − and + buttons set, by goal.
const STEPPED = { change: "target_percent", symmetry: "symmetry_percent" };
const WEAK = "This estimate is not specific to you, so do not train on it.";
const INSOLE_CAUTION =
  "An insole can read low. Calibrate it, and check it on bathroom scales before you rely on it.";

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
    box.querySelector(".track").ariaLabel = `${side} leg`;
    byId("legs").append(box);
    return [side, { box, tonedAtMs: 0, steps: null, verdict: null }];
  }),
);
let state = null;
let ranges = {};
let refusal = null;
let wanted = null; // the target that was last asked for, until the device confirms it
let largestValue = 0;

export function setChoices(offered) {
  for (const [id, options] of Object.entries(offered.selects)) {
    byId(id).replaceChildren(...Object.entries(options).map(([name, label]) => new Option(label, name)));
    if (state) byId(id).value = state[id];
  }
  ranges = offered.ranges;
}

export function showFeedback(next) {
  for (const id of [...SELECTS, "limit"]) {
    if (next[id] !== state?.[id]) byId(id).value = next[id] ?? "";
  }
  if (next.unit !== state?.unit || next.metric !== state?.metric) largestValue = 0;
  if (wanted && next[wanted.key] === wanted.percent) wanted = null;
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
    showLeg(side, { value: null, level: null, note: "No link." });
    legs[side].steps = null;
  }
}

const activeGoal = () => (state?.phase === "training" ? state.goal : "none");
const levelOf = (leg) => (activeGoal() === "none" ? leg.value : leg.level);

/** The ends of the bars' scale, and the dashed line that a level is compared with. */
function scale() {
  const [goal, target] = [activeGoal(), state?.target_percent];
  if (goal === "change") return [Math.min(0, target) - 12, Math.max(0, target) + 10, 0, "baseline"];
  if (goal === "symmetry") return [Math.min(60, state.zone[0] - 20), Math.max(130, state.zone[1] + 10), 100, "equal"];
  if (goal === "limit" && state.zone) return [0, 1.6 * state.zone[1]];
  return [0, Math.max(0.5, Math.ceil(largestValue * 2.4) / 2)];
}

/** The large figure, its unit, and the line under the bar. */
function texts(leg) {
  if (leg.value === null) return ["–", "", ""];
  const [goal, origin] = [activeGoal(), leg.measured ? "measured" : "estimated"];
  if (goal === "limit") return [leg.value.toFixed(0), state.unit.split(" ")[0], `peak, ${origin}`];
  const value = leg.value.toFixed(2);
  if (leg.level === null) return [value, state.unit, origin];
  return [goal === "change" ? signed(leg.level, 1) : leg.level.toFixed(0), "%", `${value} ${state.unit}, ${origin}`];
}

function showLeg(side, leg) {
  const { box } = legs[side];
  const part = (selector) => box.querySelector(selector);
  const level = levelOf(leg);
  const [low, high, reference, referenceName] = scale();
  const height = (at) => Math.min(100, Math.max(2, (100 * (at - low)) / (high - low)));
  const isLimit = activeGoal() === "limit";

  [part(".figure b").textContent, part(".figure small").textContent, part(".detail").textContent] = texts(leg);
  part(".verdict").textContent = (isLimit ? LIMIT_WORDS : WORDS)[leg.verdict] ?? "";
  part(".why").textContent = level === null ? leg.note : "";
  part(".bar").style.height = level === null ? 0 : `${height(level)}%`;
  part(".zone").hidden = !(isLimit ? level !== null && state.zone && state.judged.includes(side) : leg.verdict);
  if (!part(".zone").hidden) {
    part(".zone span").textContent = isLimit ? "limit" : "target";
    part(".zone").style.bottom = isLimit ? 0 : `${height(state.zone[0])}%`;
    part(".zone").style.top = `${100 - height(state.zone[1])}%`;
  }
  part(".baseline").hidden = level === null || !referenceName;
  if (referenceName) {
    part(".baseline span").textContent = referenceName;
    part(".baseline").style.bottom = `${height(reference)}%`;
  }
  Object.assign(part(".track"), { ariaValueMin: low, ariaValueMax: high, ariaValueNow: level });
  Object.assign(box.dataset, { verdict: leg.verdict ?? "", steps: leg.steps ?? "" });
}

function soundStep(side, { steps, verdict }) {
  const leg = legs[side];
  // A limit sounds as soon as it is passed, also in standing, and is otherwise silent.
  const isNew = leg.steps !== null && steps > leg.steps;
  const due = state.goal === "limit" ? verdict === "high" && (isNew || leg.verdict !== "high") : isNew;
  Object.assign(leg, { steps, verdict });
  // A page that wakes up may get many steps at once.
  const rested = performance.now() - leg.tonedAtMs > SHORTEST_TONE_GAP_MS;
  if (due && rested && verdict && byId("tone").ariaPressed === "true") {
    leg.tonedAtMs = performance.now();
    beep(TONES_HZ[verdict], 0.15, PANS[side]);
  }
}

function guidance(recorded) {
  const { phase, goal, judged, limit, spell } = state;
  if (phase === "recording") return `Walk as usual: ${recorded} of ${state.baseline_steps} steps a leg.`;
  if (goal === "none") return "Each bar is the mean of that leg’s last two steps.";
  if (phase === "idle") return "To train with a target, first record a baseline of usual walking.";
  if (goal === "limit" && limit === null) return "Type the limit that your clinician gave you.";
  if (!judged.length) return "Choose the leg that has the target.";
  return spell?.target_high === undefined ? "" : `${spell.goal}.`;
}

function score({ steps, steps_on_target: good, time_s: allS, time_on_target_s: goodS }) {
  const [per, unit] = allS < LONGEST_IN_SECONDS ? [1, "s"] : [60, "min"];
  const where = state.goal === "limit" ? "Within the limit" : "On target";
  const time = `${Math.round(goodS / per)} of ${Math.round(allS / per)} ${unit}`.replaceAll(" ", "\u00a0");
  return steps ? `${where}: ${good} of ${steps} steps, ${time}` : "";
}

function showControls() {
  const { goal, phase, baseline_at: baselineAt } = state;
  const recording = phase === "recording";
  const counts = Object.values(state.legs).map((leg) => leg.recorded).filter(Boolean);
  const recorded = counts.length ? Math.min(...counts) : 0;
  byId("guidance").textContent = guidance(recorded);
  byId("score").textContent = state.spell ? score(state.spell) : "";
  Object.assign(byId("progress"), { max: state.baseline_steps, value: recorded });
  for (const id of ["progress", "cancel", "finish"]) byId(id).hidden = !recording;
  for (const id of ["target", "record"]) byId(id).hidden = recording || !(goal in STEPPED);
  byId("goal").hidden = recording;
  byId("trained").hidden = recording || goal === "none";
  byId("limit-row").hidden = recording || goal !== "limit";
  byId("metric").hidden = goal === "limit";
  byId("limit-title").hidden = goal !== "limit";
  byId("feedback").classList.toggle("training", phase === "training");
  byId("feedback").dataset.goal = goal;
  byId("finish").disabled = !state.can_finish;
  const day = new Date(1000 * baselineAt).toLocaleDateString("en-GB", { day: "numeric", month: "short" });
  byId("record").textContent = baselineAt === null ? "Record baseline" : `New baseline (last: ${day})`;
  byId("record").classList.toggle("primary", phase === "idle");
  byId("target-percent").textContent =
    goal === "symmetry" ? `${state.symmetry_percent} %` : `${signed(state.target_percent, 0)} %`;
}

function showCautions() {
  const shown = Object.values(state?.legs ?? {}).filter((leg) => levelOf(leg) !== null);
  const texts = [refusal, state?.goal === "limit" && INSOLE_CAUTION, ...shown.flatMap((leg) => [leg.weak && WEAK, leg.note])];
  showNotices(byId("cautions"), [...new Set(texts.filter(Boolean))]);
}

async function ask(name, body) {
  try {
    await act(name, body);
    refusal = null;
  } catch (error) {
    refusal = error.message;
    wanted = null;
    if (state) for (const id of [...SELECTS, "limit"]) byId(id).value = state[id] ?? "";
  }
  showCautions();
}

function moveTarget(by) {
  // Quick taps add up, and are for the goal on show, even before the device has answered.
  const key = STEPPED[byId("goal").value];
  if (!state || !ranges[key]) return;
  const percent = Math.round(wanted?.key === key ? wanted.percent : state[key]) + by;
  if (percent < ranges[key][0] || percent > ranges[key][1]) return;
  wanted = { key, percent };
  ask("choose", { [key]: percent });
}

for (const id of SELECTS) byId(id).onchange = () => ask("choose", { [id]: byId(id).value });
byId("limit").onchange = () => {
  const text = byId("limit").value.trim().replace(",", ".");
  // What is no number goes as it is, so that the device refuses it in words.
  ask("choose", { limit: text ? Number(text) || text : null });
};
byId("lower").onclick = () => moveTarget(-1);
byId("raise").onclick = () => moveTarget(1);
for (const verb of ["record", "finish", "cancel"]) byId(verb).onclick = () => ask(`${verb}-baseline`);
byId("tone").onclick = () => {
  const on = byId("tone").ariaPressed !== "true";
  byId("tone").ariaPressed = String(on);
  if (on) beep(TONES_HZ.on);
};
