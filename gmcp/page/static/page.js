// The views. Each is worked out afresh from the text, and each edit goes through the text.
import { $, all, ask, element, latest, offer, say, stored, worded } from "./common.js";
import { highlight, showFigure } from "./figure.js";
import { editor, file, markFaults, setText, teach } from "./text.js";

const PAUSE = 80, PATIENCE = 1500;
const weight = $("#weight").elements, share = $("#share").elements;
// Results may be unblinded, so they are kept only as long as the tab.
const { typed = {}, said = {} } = stored("sessionStorage", file.path) ?? {};
// Files do not outlast a reload, so neither does what was said of them.
window.onpagehide = () => stored("sessionStorage", file.path, { typed, said: $("#dropped").hidden ? options() : {} });
// `good` is the answer for the last text that compiled.
let view = "design", good = {}, outline = [], rejected = [], files = {}, run = null, step = 0, chosen, timer;

const keyOf = (stated) => stated.names.join("->");
const ofKind = (...kinds) => outline.filter((stated) => kinds.includes(stated.kind));
const inGraph = (key) => ofKind("weight", "level", "member", "share").find((stated) => keyOf(stated) === key);
const isBroken = () => document.body.matches(".broken");
const options = () => Object.fromEntries(new FormData($("#options")));
const source = () => ({ text: editor.getValue(), name: file.name });

const check = latest(async (isOutdated) => {
  const found = await ask("check", { ...source(), rejected: view === "suppose" ? rejected : [] });
  if (found.stopped || isOutdated()) return;
  markFaults(editor.getValue() ? found : { diagnostics: [] });
  outline = found.outline ?? outline;
  document.body.classList.toggle("broken", !found.table);
  if (isBroken()) run = null;
  else {
    good = found;
    $("#sides").textContent = { 1: "one-sided", 2: "two-sided" }[options().sided.trim() || good.sides] ?? "";
    $("#notes").replaceChildren(...worded(good.notes.join(" ")));
    offer($("#assume"), good.assumptions);
    $("#add-assumptions").hidden = good.assumptions.length > 0;
    $("#assume").parentNode.hidden = good.assumptions.length < 2;
    showTable();
  }
  showForms();
  showSliders();
  draw();
  compute();
});

// What is shown is dimmed at once, since it no longer follows from what is typed.
function checkAfter(pause) {
  $("#output").classList.add("stale");
  clearTimeout(timer);
  timer = setTimeout(check, pause);
}

function draw(newStep = step) {
  step = newStep;
  const stepping = view === "results" && run;
  const move = (...values) => edit("move", ...values);
  showFigure((stepping ? run.figures[step] : good.svg) ?? "", outline.map(keyOf), { choose, move });
  highlight(view === "design" && chosen);
  const waiting = isBroken() ? "The text has errors. See Design." : "The decisions appear here, step by step.";
  $("#step").innerHTML = stepping ? run.steps[step] : waiting;
  $("#position").textContent = stepping ? `Step ${step} of ${run.steps.length - 1}` : "";
  $("#back").disabled = $("#next").disabled = !stepping;
}

function show(name) {
  view = name;
  for (const part of all("[data-in]")) part.hidden = !part.dataset.in.includes(view);
  for (const tab of all("[data-view]")) tab.ariaCurrent = tab.dataset.view === view;
  $("#output").replaceChildren();
  run = null;
  check();
}

// Design

let editing = Promise.resolve();

// One after another, and never over what was typed while the answer was on its way.
function edit(kind, ...values) {
  return (editing = editing.then(async () => {
    const { text } = source(), answer = await ask("edit", { text, edit: kind, values });
    say(answer.error);
    if (!answer.error && text === editor.getValue()) setText(answer.text);
    return !answer.error;
  }));
}

function choose(key) {
  const stated = inGraph((chosen = key));
  if (!stated) return;
  editor.gotoLine(stated.line);
  if (stated.kind === "share") [share.source.value, share.target.value] = stated.names;
  else weight.node.value = share.source.value = stated.kind === "member" ? stated.value : key;
  showForms();
  highlight(view === "design" && key);
  if (view !== "suppose" || stated.kind === "share") return;
  const members = ofKind("member").filter(({ value }) => value === key).map(keyOf);
  const names = members.length ? members : [key], open = names.filter((name) => !rejected.includes(name));
  suppose(open.length ? [...rejected, ...open] : rejected.filter((name) => !names.includes(name)));
}

function suppose(names) {
  rejected = names;
  check();
}

function showForms() {
  const nodes = ofKind("weight", "level").map(keyOf);
  offer(weight.node, nodes);
  offer(share.source, nodes);
  offer(share.target, nodes.filter((name) => name !== share.source.value));
  const node = inGraph(weight.node.value), arrow = inGraph(`${share.source.value}->${share.target.value}`);
  for (const [{ amount }, stated] of [[weight, node], [share, arrow]]) {
    if (amount !== document.activeElement) amount.value = stated?.value ?? "";
  }
  $("#weight-kind").textContent = node?.kind === "level" ? "Level (alpha)" : "Weight";
  $("#set-share").textContent = arrow ? "Set" : "Add";
  $("#remove").disabled = !arrow;
}

weight.node.onchange = share.source.onchange = share.target.onchange = showForms;
$("#remove").onclick = () => edit("share", share.source.value, share.target.value, "");
for (const form of all("#weight, #share, #hypothesis")) {
  form.onsubmit = async (event) => {
    event.preventDefault();
    if ((await edit(form.id, ...new FormData(form).values())) && form.id === "hypothesis") form.reset();
  };
}
$("#reset").onclick = () => suppose([]);

// Results

const cellKey = (row, column) => [row[0], row[1], column].join("|");
const typedColumns = () => good.table[0].slice(2).filter((title) => title !== "label");

// Those of the plan, and one for each added look.
function typedRows() {
  const added = [...options()["add-look"].matchAll(/([^\s;"@]+)\s*@\s*([^\s=]+)\s*=/g)];
  return [...good.table.slice(1), ...added.map(([, name, analysis]) => [name, analysis])];
}

function showTable() {
  const header = good.table[0], rows = typedRows(), shape = JSON.stringify([header, rows]);
  if ($("#typed").dataset.shape === shape) return;
  $("#typed").dataset.shape = shape;
  function cell(row, title, i) {
    if (!typedColumns().includes(title)) return element("td", { className: title }, row[i] ?? "");
    const key = cellKey(row, title), ariaLabel = `${title} of ${row[0]} at ${row[1]}`;
    function oninput() {
      typed[key] = this.value.trim();
      say("");
      checkAfter(5 * PAUSE);
    }
    return element("td", {}, element("input", { value: typed[key] ?? "", ariaLabel, oninput }));
  }
  $("#typed").replaceChildren(
    element("tr", {}, ...header.map((title) => element("th", {}, title.replaceAll("_", " ")))),
    ...rows.map((row) => element("tr", {}, ...header.map((title, i) => cell(row, title, i)))),
  );
}

// Empty rows are sent too, so that a row's number in a message is its number here.
function results() {
  const columns = typedColumns();
  const rows = typedRows().map((row) => [row[0], row[1], ...columns.map((title) => typed[cellKey(row, title)] ?? "")]);
  const isTyped = rows.some((row) => row.slice(2).some(Boolean));
  return { files, options: options(), typed: isTyped ? [["hypothesis", "analysis", ...columns], ...rows] : [] };
}

function showOptions() {
  $("#inputs details").open = Object.values(options()).some(Boolean);
}

// Each analysis may have a file of its own, so a new one joins those that are kept.
async function take(given, kept = files) {
  if ([...given].some(({ name }) => /\.gmcp$/i.test(name))) {
    return say("That is a strategy, not results. To open it, start gmcp edit with its name.");
  }
  const read = (one) => new Promise((resolve) => {
    const onloadend = ({ target }) => resolve([one.name, target.result?.split(",")[1] ?? ""]);
    Object.assign(new FileReader(), { onloadend }).readAsDataURL(one);
  });
  files = { ...kept, ...Object.fromEntries(await Promise.all([...given].map(read))) };
  // What was said of one file must not be applied to another unseen.
  if (!given.length) $("#options").reset();
  showOptions();
  say("");
  $("#dropped b").textContent = Object.keys(files).join(", ");
  $("#dropped").hidden = !Object.keys(files).length;
  // After a saved analysis alone, the new results can be typed.
  $("#typing").hidden = (await ask("dropped", { files })).tables !== 0;
  $("#files").value = "";
  show("results");
}

$("#files").onchange = (event) => event.target.files.length && take(event.target.files);
$("#browse").onclick = () => $("#files").click();
$("#dropped button").onclick = () => take([], {}).then(() => $("#browse").focus());
document.ondragover = (event) => event.preventDefault();
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  take(event.dataTransfer.files);
}, true);
$("#back").onclick = () => draw(Math.max(step - 1, 0));
$("#next").onclick = () => run && draw(Math.min(step + 1, run.steps.length - 1));

// Power

function showSliders() {
  const lets = ofKind("let", "formula").filter((stated) => keyOf(stated) in (good.lets ?? {}));
  const shape = lets.map((stated) => stated.kind + keyOf(stated)).join();
  if ($("#sliders").dataset.shape !== shape) $("#sliders").replaceChildren(...lets.map(slider));
  $("#sliders").dataset.shape = shape;
  lets.forEach((stated, i) => {
    const [range, box] = $("#sliders").children[i].querySelectorAll("input"), value = good.lets[keyOf(stated)];
    if (box !== document.activeElement) box.value = stated.value;
    if (isBroken()) return;
    if (!range.max || value < range.min || value > range.max) Object.assign(range, scale(value));
    range.value = value;
  });
}

// A share runs from 0 to 1, anything else to twice its value, and a count in whole steps.
function scale(value) {
  const size = Math.abs(value), max = size > 0 && size < 0.05 ? 4 * size : size < 1 ? 1 : Math.ceil(2 * size);
  const step = Number.isInteger(value) && size > 1 ? 1 : Number(`1e${Math.floor(Math.log10(max)) - 2}`);
  return { min: value < 0 ? -max : 0, max, step };
}

function slider(stated) {
  const name = keyOf(stated), onchange = (event) => edit("let", name, event.target.value);
  const shared = { disabled: stated.kind === "formula", onchange };
  const box = element("input", { ...shared, ariaLabel: `Value of ${name}` });
  const oninput = (event) => (box.value = event.target.value);
  const range = element("input", { ...shared, type: "range", ariaLabel: name, oninput });
  return element("div", { className: "bar" }, element("span", {}, name), range, box);
}

$("#add-assumptions button").onclick = () => edit("assume");
for (const control of all("#assume, #trials, #effort, #options")) control.onchange = check;

// Long work

async function work(lane, task, fields, isOutdated = () => false) {
  const busy = $(`#${lane}-busy`), bar = busy.querySelector("progress"), started = Date.now();
  busy.querySelector("button").onclick = () => ask("status", { cancel: lane });
  const watch = setInterval(async () => {
    busy.hidden = false;
    // Stopping costs a new process, so short work is left to finish.
    const { progress } = await ask("status", isOutdated() && Date.now() - started > PATIENCE ? { cancel: lane } : {});
    if (progress && lane === "view" && !busy.hidden) bar.value = progress;
  }, 250);
  const answer = await ask("work", { lane, task, ...source(), ...fields });
  clearInterval(watch);
  busy.hidden = true;
  bar.removeAttribute("value");
  return answer;
}

const compute = latest(async (isOutdated) => {
  if (isBroken()) $("#output").classList.remove("stale");
  if ($("#output").hidden || isBroken()) return;
  const task = view, fields = results();
  for (const { id, value } of all("#assume, #trials, #effort")) fields[id] = value;
  const isEmpty = { results: !fields.typed.length && $("#dropped").hidden, power: !good.assumptions.length }[task];
  $("#output").classList.add("stale");
  const answer = isEmpty ? {} : await work("view", task, fields, isOutdated);
  if (isOutdated() || task !== view) return;
  $("#output").classList.remove("stale");
  $("#output").innerHTML = answer.html ?? "";
  if (answer.error) $("#output").append(element("p", { className: "error", role: "alert" }, answer.error));
  wordOutput();
  if (task !== "results") return;
  run = answer.steps ? answer : null;
  draw(run ? run.steps.length - 1 : 0);
  if (answer.error) $("#step").textContent = "Nothing is decided, since the results could not be used.";
});

// Tables and figures hold the user's labels, and are left alone.
function wordOutput() {
  const controls = all(`#panel [data-in="${view}"] [name]`);
  for (const text of all("#output :is(p, li)").flatMap((part) => [...part.childNodes])) {
    if (text.nodeType === Node.TEXT_NODE) text.replaceWith(...worded(text.data, controls));
  }
}

async function download(what) {
  $("#downloads").hidePopover();
  if (isBroken() && what !== "copy.gmcp") return say("The text has errors. Correct them first.");
  const answer = what === "copy.gmcp" ? {} : await work("download", "download", { what, ...(good.table && results()) });
  say(answer.error ?? answer.notes?.join("\n"));
  if (answer.error) return;
  const content = answer.content ? Uint8Array.from(atob(answer.content), (c) => c.charCodeAt(0)) : editor.getValue();
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: `${file.name.replace(/\.gmcp$/, "") || "strategy"}-${what}` }).click();
}

// Starting

function card([usage, title]) {
  async function onclick() {
    const [start, takesArguments] = usage.split(" ");
    const words = takesArguments ? $("#arguments").value.split(/[\s,]+/).filter(Boolean) : [];
    const answer = await ask("new", { start, arguments: words });
    $("#gallery .error").textContent = answer.error ?? "";
    if (answer.error) return;
    setText(answer.text);
    editor.gotoLine(1, 0, false);
    $("#gallery").close();
  }
  return element("button", { onclick }, title);
}

const start = await ask("start");
teach(start.keywords);
for (const kind of ["templates", "examples"]) $(`#${kind}`).append(...start[kind].map(card));
for (const tab of all("[data-view]")) tab.onclick = () => show(tab.dataset.view);
for (const button of all("[data-download]")) button.onclick = () => download(button.dataset.download);
$("#choose").onclick = () => $("#gallery").showModal();
$("#gallery").onclose = () => editor.getValue() || editor.focus();
$("#message button").onclick = () => say("");
editor.on("change", () => {
  say("");
  checkAfter(PAUSE);
});
for (const [name, value] of Object.entries(said)) $("#options").elements[name].value = value;
showOptions();
show("design");
if (!editor.getValue()) $("#gallery").showModal();
