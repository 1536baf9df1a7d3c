// The guided test. The device holds the state, so a reloaded or second phone carries on from it.
import { act, listen } from "/static/link.js";
import { showNotices, showSensors } from "/static/sensors.js";
import { beep } from "/static/tone.js";

const STAGES = ["athlete", "sensors", "trials", "result"];
const SCALE_PERCENT = [50, 130];

const $ = (id) => document.getElementById(id);
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const fromTemplate = (id) => $(id).content.firstElementChild.cloneNode(true);
const textElement = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

const form = $("athlete");
const notices = { hop: [], status: [] };
let stage;

async function send(action, body) {
  try {
    await act(action, body);
    $("error").hidden = true;
  } catch (error) {
    Object.assign($("error"), { textContent: error.message, hidden: false });
  }
}

function notify(source, texts) {
  notices[source] = texts;
  showNotices($("notices"), [...notices.hop, ...notices.status]);
}

function fill(values) {
  for (const [name, value] of Object.entries(values)) form.elements[name].value = value ?? "";
}

function showForm({ tests, athletes, form: values }) {
  form.reset();
  form.elements.test.replaceChildren(...Object.entries(tests).map(([name, label]) => new Option(label, name)));
  fill(values);
  $("squad").replaceChildren(
    ...athletes.map((athlete) =>
      Object.assign(textElement("button", athlete.name), { type: "button", onclick: () => fill(athlete) }),
    ),
  );
}

function showTrial(card, trial) {
  const dropped = trial.verdict === "dropped";
  card.classList.toggle("dropped", dropped);
  card.querySelector("h2").textContent = `Trial ${trial.number}, ${trial.legs}`;
  const level = { valid: "good", failed: "bad", dropped: "" }[trial.verdict];
  Object.assign(card.querySelector(".chip"), { className: `chip ${level}`, textContent: capital(trial.verdict) });
  card.querySelector(".figures").replaceChildren(...trial.figures.map((line) => textElement("p", line)));
  card.querySelector(".reasons").textContent = trial.reasons.join(" ");
  card.querySelector("label").hidden = !trial.has_distance;
  const distance = card.querySelector("input");
  if (distance !== document.activeElement) distance.value = trial.distance_m ?? "";
  distance.onchange = () => send("distance", { trial: trial.number, distance_m: distance.value.trim() });
  Object.assign(card.querySelector("button"), {
    textContent: dropped ? "Keep" : "Drop and redo",
    onclick: () => send("drop", { trial: trial.number, dropped: !dropped }),
  });
}

function showTrials(state, entered) {
  const { due, together, counts, trials, form: { test, per_leg } } = state;
  $("due").textContent = !due ? "All done" : together ? "Both legs" : `${capital(due)} leg`;
  $("due").className = together ? "" : (due ?? "");
  $("instruction").textContent = due ? state.instruction : "Further trials still count.";
  $("finish").className = due ? "" : "primary";
  for (const [side, count] of Object.entries(counts)) {
    $(`count-${side}`).textContent = `${capital(side)} ${count} of ${test === "run" ? state.run_steps : per_leg}`;
  }
  // Cards are kept, so that a new trial does not take away a distance being typed.
  const list = $("trial-list");
  if (entered) list.replaceChildren();
  for (const trial of trials.slice(list.children.length)) {
    list.prepend(fromTemplate("trial"));
    if (!entered) beep(trial.verdict === "valid" ? 880 : 220);
  }
  trials.forEach((trial, index) => showTrial(list.children[trials.length - 1 - index], trial));
}

function showResult({ symmetry, customary }) {
  const [low, high] = SCALE_PERCENT;
  const along = (percent) => Math.min(Math.max((100 * (percent - low)) / (high - low), 0), 100);
  const rows = symmetry.map(({ label, percent, interval }) => {
    const row = fromTemplate("share");
    const [from, to] = interval ?? [percent, percent];
    row.querySelector("span").textContent = label;
    row.querySelector("b").textContent = `${percent.toFixed(0)} %`;
    row.querySelector(".muted").textContent = interval
      ? `${from.toFixed(0)} to ${to.toFixed(0)} %`
      : "An interval takes two trials a leg.";
    row.querySelector(".customary").style.left = `${along(customary)}%`;
    row.querySelector(".point").style.left = `${along(percent)}%`;
    Object.assign(row.querySelector(".interval").style, { left: `${along(from)}%`, width: `${along(to) - along(from)}%` });
    return row;
  });
  $("symmetry").replaceChildren(...(rows.length ? rows : [textElement("p", "Each leg needs a valid trial first.")]));
}

function showState(state) {
  const entered = state.stage !== stage;
  stage = state.stage;
  for (const name of STAGES) $(name).hidden = name !== stage;
  const { name, injured, test } = state.form;
  $("who").textContent = stage === "athlete" ? "" : `${name} · ${injured} leg injured · ${state.tests[test]}`;
  notify("hop", state.notices);
  if (entered) scrollTo(0, 0);
  if (stage === "athlete" && entered) showForm(state);
  if (stage === "trials") showTrials(state, entered);
  if (stage === "result") showResult(state);
}

function showStanding({ loads_bw, worn }) {
  const shares = Object.entries(loads_bw).map(([side, load]) => `${side} ${(100 * load).toFixed(0)} %`);
  $("loads").textContent = shares.length ? `Share of body weight: ${shares.join(", ")}` : "";
  for (const button of document.querySelectorAll(".swap")) {
    button.hidden = worn.length !== 1;
    button.textContent = `Move the sensors to the ${worn[0] === "left" ? "right" : "left"} leg`;
  }
}

function showStatus({ simulated, sensors, problems }) {
  $("simulated").hidden = !simulated;
  showSensors($("sensor-list"), sensors);
  notify("status", problems);
}

form.onsubmit = (event) => {
  event.preventDefault();
  send("athlete", Object.fromEntries(new FormData(form)));
};
for (const button of document.querySelectorAll("[data-action]")) {
  button.onclick = () => {
    if (button.dataset.action === "start") beep(); // a tap must come first for later tones to sound
    send(button.dataset.action, { same: "same" in button.dataset });
  };
}
listen({ hop: showState, standing: showStanding, status: showStatus }, (connected) =>
  Object.assign($("link"), {
    className: `chip ${connected ? "good" : "bad"}`,
    textContent: connected ? "Connected" : "No link to the device",
  }),
);
