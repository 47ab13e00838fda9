// Comforts only: every page works without them.
const all = (selector) => document.querySelectorAll(selector);
const say = (text, beside) => {
  const note = Object.assign(document.createElement("span"), { className: "said", textContent: text });
  note.setAttribute("role", "status");
  beside.after(note);
};
let isTyping = false;
addEventListener("input", () => { isTyping = true; });

// Reading a file takes a while, so show that the click was heard, and take only one.
addEventListener("submit", (event) => {
  const form = event.target, question = form.closest("[data-ask]")?.dataset.ask;
  if (form.method !== "post") return;
  if (form.ariaBusy || (question && !confirm(question))) return event.preventDefault();
  isTyping = true;
  form.ariaBusy = "true";
  say(document.body.dataset.working, event.submitter ?? form);
});
addEventListener("pageshow", () => {
  for (const form of all("form[aria-busy]")) {
    form.ariaBusy = null;
    form.querySelector(".said")?.remove();
  }
});

// What is confirmed must be what was shown, so an edit has to be tried first.
for (const form of all("[data-outdates]")) {
  form.addEventListener("input", () => {
    const place = document.getElementById(form.dataset.outdates), button = place?.querySelector("button");
    if (button && !button.disabled) {
      button.disabled = true;
      say(place.dataset.then, button);
    }
  });
}

// Trying other bags loads the page anew, which must not cost the decision's wording.
for (const text of all("textarea#decision")) {
  const key = text.form.action;
  text.value ||= sessionStorage.getItem(key) ?? "";
  text.addEventListener("input", () => sessionStorage.setItem(key, text.value));
}
if (location.search.includes("done=decided")) sessionStorage.clear();

for (const input of all("[data-limit]")) {
  input.addEventListener("change", () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(bytes > input.dataset.limit ? input.dataset.tooLarge : "");
  });
}
for (const button of all("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => print());
}
for (const link of history.length > 1 ? all("[data-back]") : []) {
  link.addEventListener("click", (event) => { event.preventDefault(); history.back(); });
}
document.querySelector("[aria-invalid]")?.focus();
if (all("[data-outdated]").length) setTimeout(() => isTyping || location.reload(), 3000);

// A run's progress is fetched in place, which leaves the keyboard's focus where it is.
const follow = async (live) => {
  try {
    const reply = await fetch("/run");
    if (reply.status < 500) {
      const page = new DOMParser().parseFromString(await reply.text(), "text/html");
      if (!page.getElementById("live")) return location.reload();
      live.replaceChildren(...page.getElementById("live").childNodes);
    }
  } catch {
    // The desk is restarting. The run goes on.
  }
  setTimeout(follow, 1500, live);
};
for (const live of all("#live")) setTimeout(follow, 1500, live);
