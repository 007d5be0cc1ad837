// The text: its editor, its faults, and its file.
import { $, ask, element, say, stored, worded } from "./common.js";

export const editor = ace.edit("text", {
  tabSize: 2,
  wrap: true,
  scrollPastEnd: 0.3,
  showPrintMargin: false,
  enableKeyboardAccessibility: true,
  textInputAriaLabel: "The strategy's text",
  enableBasicAutocompletion: true,
  enableLiveAutocompletion: true,
  liveAutocompletionThreshold: 2,
  placeholder: "Type the strategy here. Start with its level, such as: alpha 0.025 one-sided",
  newLineMode: "unix",
});
// As it was last read or saved.
export let file = await ask("open");
const { session } = editor, { Range } = ace.require("ace/range");
const LETTER = "[\\w'\\u00c0-\\u1fff\\u3040-\\ud7af]";
let marks = [];

export function teach(keywords) {
  const mode = new (ace.require("ace/mode/text").Mode)();
  mode.lineCommentStart = "#";
  mode.HighlightRules = class extends ace.require("ace/mode/text_highlight_rules").TextHighlightRules {
    $rules = { start: [
      { token: "comment", regex: /#.*/ },
      { token: "string", regex: /["“„«](?:\\.|[^"“”»])*["“”»]?/ },
      { token: "keyword", regex: `(?:${keywords.join("|")})(?!${LETTER})|<?-+>` },
      { token: "constant.numeric", regex: /\.?\d[\d.]*(?:e[-+]?\d+)?%?/ },
      { token: "identifier", regex: `${LETTER}+` },
    ] };
  };
  session.setMode(mode);
  function getCompletions(_, __, { row, column }, prefix, give) {
    if (["comment", "string"].includes(session.getTokenAt(row, column)?.type)) return give(null, []);
    const tokens = session.doc.getAllLines().flatMap((_, i) => session.getTokens(i));
    const names = tokens.filter(({ type }) => type === "identifier").map(({ value }) => value);
    const words = [...new Set([...names, ...keywords])].filter((word) => word !== prefix);
    give(null, words.map((value) => ({ value, meta: keywords.includes(value) ? "keyword" : "name" })));
  }
  editor.completers = [{ getCompletions, identifierRegexps: [new RegExp(LETTER)] }];
  // Enter ends the line, unless a word was picked with the arrow keys.
  editor.commands.on("afterExec", () => {
    if (editor.completer) Object.assign(editor.completer, { autoSelect: false, exactMatch: true });
  });
}

// gmcp counts characters from 1, and the browser counts UTF-16 units from 0.
const offset = (line, column) => [...session.getLine(line - 1)].slice(0, column - 1).join("").length;

export function markFaults(found) {
  marks.forEach((mark) => session.removeMarker(mark));
  const faults = found.diagnostics ?? [{ line: 1, column: 1, length: 1, severity: "error", message: found.error, remedy: "" }];
  const words = (fault) => `Line ${fault.line}: ${fault.message}\n${fault.remedy}`;
  marks = faults.map(({ line, column, length, severity }) => {
    const range = new Range(line - 1, offset(line, column), line - 1, offset(line, column + length));
    return session.addMarker(range, `mark ${severity}`, "text");
  });
  session.setAnnotations(faults.map((fault) => ({ row: fault.line - 1, type: fault.severity, text: words(fault).replaceAll("`", "") })));
  $("#problems").replaceChildren(...faults.map((fault) => {
    function onclick() {
      editor.gotoLine(fault.line, offset(fault.line, fault.column));
      editor.focus();
    }
    return element("button", { className: fault.severity, onclick }, ...worded(words(fault)));
  }));
  // The list takes its room from the editor.
  editor.resize(true);
  if (editor.isFocused()) editor.renderer.scrollCursorIntoView();
}

// Replaces only what differs, as one step to undo.
export function setText(text) {
  const old = editor.getValue(), most = Math.min(old.length, text.length);
  let start = 0, end = 0;
  while (start < most && old[start] === text[start]) start++;
  while (end < most - start && old.at(-1 - end) === text.at(-1 - end)) end++;
  const [from, to] = [start, old.length - end].map((index) => session.doc.indexToPosition(index));
  session.markUndoGroup();
  const { row } = session.replace(Range.fromPoints(from, to), text.slice(start, text.length - end));
  session.markUndoGroup();
  if (old && old !== text) editor.gotoLine(row + 1, 0, false);
}

const isSaved = () => editor.getValue() === file.text;

function remember() {
  $("#name").textContent = file.name || "New strategy";
  $("#saved").textContent = !isSaved() ? "Not saved" : file.version ? "Saved" : "";
  $("#choose").hidden = Boolean(file.version);
  document.title = `${isSaved() ? "" : "• "}${file.name || "New strategy"} – gmcp`;
  const draft = isSaved() ? null : { text: editor.getValue(), version: file.version };
  const isSafe = stored("localStorage", file.path, draft) || !draft;
  window.onbeforeunload = isSafe ? null : (event) => event.preventDefault();
}

function adopt(read, { withText }) {
  if (read.error) return say(read.error);
  stored("localStorage", file.path, null);
  file = read;
  if (withText) setText(file.text);
  $("#changed").hidden = true;
  remember();
}

let saving = false;

async function save(version = file.version, as = "") {
  if (!file.name && !as) return $("#naming").showModal();
  saving = true;
  const saved = await ask("save", { text: editor.getValue(), version, as });
  saving = false;
  if (as && saved.error) return ($("#naming .error").textContent = saved.error);
  $("#naming").close();
  say("");
  adopt(saved, { withText: false });
}

async function watchDisk() {
  const known = file.version, { version } = await ask("status");
  if (saving || known !== file.version || version === undefined) return;
  // If the file has gone, the text here is all that is left.
  if (!version) return known && adopt({ ...file, text: "", version }, { withText: false });
  $("#changed").hidden = version === known || isSaved();
  if (version === known || !isSaved()) return;
  const read = await ask("open");
  if (isSaved()) adopt(read, { withText: true });
}

const draft = stored("localStorage", file.path);
session.setValue(file.text ?? "");
say(file.error ?? file.note);
if (draft && draft.text !== file.text) {
  setText(draft.text);
  file.version = draft.version;
  say("Your unsaved text is back. Undo returns to what was saved.");
}
session.on("change", remember);
remember();
setInterval(watchDisk, 1000);

$("#folder").textContent = file.folder;
$("#save").onclick = () => save();
$("#mine").onclick = async () => save((await ask("status")).version);
$("#theirs").onclick = async () => adopt(await ask("open"), { withText: true });
$("#naming form").onsubmit = (event) => {
  event.preventDefault();
  save("", event.target.file.value.trim());
};
$("#naming form").onreset = () => $("#naming").close();
$("#undo").onclick = () => editor.undo();
$("#redo").onclick = () => editor.redo();
document.addEventListener("keydown", (event) => {
  const key = event.ctrlKey || event.metaKey ? event.key.toLowerCase() : "";
  const isTyping = event.target.matches("textarea, input:not([type])");
  const id = key === "s" ? "save" : !isTyping && { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
  if (!id) return;
  event.preventDefault();
  $(`#${id}`).click();
});
