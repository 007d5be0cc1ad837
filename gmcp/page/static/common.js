export const $ = (selector) => document.querySelector(selector);
export const all = (selector) => [...document.querySelectorAll(selector)];

// Strings become text nodes. Only what gmcp's own writers have escaped is ever set as HTML.
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Messages are worded for a terminal. Here what they quote is set as code, and what they say of
// Python is left out. An option becomes a link to the control of that name, if one is in view.
export function worded(message, controls = []) {
  const parts = message.replace(/ \([^()]* in Python\)| \(\w+=\)/g, "").split(/(`[^`]+`|(?<!\S)--[a-z][a-z-]+)/);
  return parts.map((part, i) => {
    const control = i % 2 && controls.find(({ name }) => part === `--${name}`);
    if (!control) return i % 2 ? element("code", {}, part.replaceAll("`", "")) : part;
    function onclick() {
      control.closest("details")?.setAttribute("open", "");
      control.focus();
    }
    return element("button", { className: "link", onclick }, control.labels[0].firstChild.data.trim());
  });
}

export function say(message) {
  $("#message span").replaceChildren(...worded(message ?? ""));
  $("#message").hidden = !message;
}

export function offer(select, choices) {
  const chosen = select.value;
  select.replaceChildren(...choices.map((choice) => new Option(choice, choice, false, choice === chosen)));
}

// Reads or writes the browser's storage, which may be full or forbidden. A value of null removes.
export function stored(storage, key, value) {
  try {
    if (value === undefined) return JSON.parse(window[storage].getItem(`gmcp:${key}`));
    if (value === null) window[storage].removeItem(`gmcp:${key}`);
    else window[storage].setItem(`gmcp:${key}`, JSON.stringify(value));
    return true;
  } catch {
    return null;
  }
}

export async function ask(task, fields = {}) {
  const body = JSON.stringify(fields);
  // The server would hang up on it, which looks like a server that has stopped.
  if (body.length > 15e6) return { error: "This is too large. A results file may have 10 MB." };
  const response = await fetch(task, { method: "POST", body }).catch(() => null);
  $("#stopped").hidden = Boolean(response?.ok);
  return response?.ok ? response.json() : { error: "gmcp is not running.", stopped: true };
}

// Runs the task, and once more if it was asked for meanwhile. The task can see that it was.
export function latest(task) {
  let running = false, again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await task(() => again);
      }
    } finally {
      running = false;
    }
  };
}
