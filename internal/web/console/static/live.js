// Refreshes the part of a page that is marked data-live. Every page works without it.
// It leaves the part alone while the keyboard is in it or text is selected.
setInterval(async () => {
  const old = document.querySelector("[data-live]");
  const busy = () => document.hidden || old.contains(document.activeElement) || !getSelection().isCollapsed;
  if (!old || busy()) return;
  const answer = await fetch(location.href).catch(() => null);
  // Figures that are no longer fresh must not pass for the present.
  old.classList.toggle("stale", !answer?.ok);
  old.dataset.text = document.body.dataset.text;
  if (!answer?.ok) return;
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  const fresh = page.getElementById("live"); // it loses the mark when it comes to rest
  if (!fresh) location.reload(); // the session has ended
  else if (!busy()) old.replaceWith(fresh);
}, 3000);

// While a form waits for its answer, the part of it that is marked data-progress says how far the work is.
document.addEventListener("submit", ({ target }) => {
  const line = target.querySelector("[data-progress]");
  if (!line) return;
  line.textContent = line.dataset.text;
  setInterval(async () => {
    const answer = await fetch(line.dataset.progress, { redirect: "error" }).catch(() => null);
    if (answer?.status === 200) line.textContent = await answer.text();
  }, 500);
});
