// Returns what is wrong with the page, one fault to a line.
(() => {
  const faults = [];
  const channels = color => color.match(/[\d.]+/g).map(Number);
  const luminance = color => channels(color).slice(0, 3).map(c => c / 255)
    .map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
    .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0);
  const background = e => {
    const color = getComputedStyle(e).backgroundColor;
    return channels(color)[3] === 0 ? (e.parentElement ? background(e.parentElement) : "rgb(255,255,255)") : color;
  };
  const contrast = (a, b) => (Math.max(luminance(a), luminance(b)) + 0.05) / (Math.min(luminance(a), luminance(b)) + 0.05);
  for (const e of document.body.querySelectorAll("*")) {
    const style = getComputedStyle(e), hasText = [...e.childNodes].some(n => n.nodeType === Node.TEXT_NODE && n.data.trim());
    // WCAG 2.2, 1.4.3 and 1.4.11.
    if (hasText && e.checkVisibility() && contrast(style.color, background(e)) < 4.5) faults.push("faint text: " + e.textContent.trim());
    if (e.matches("rect") && contrast(style.fill, background(e.closest(".card"))) < 3) faults.push("faint bar: " + e.classList);
    if (e.matches("input:not([type=hidden]), select") && !e.labels.length && !e.ariaLabel) faults.push("no label: " + e.name);
    if (e.matches("a, button") && !e.textContent.trim()) faults.push("no name: " + e.outerHTML);
  }
  for (const e of document.querySelectorAll(":root[lang=da] span[lang=en]")) faults.push("no Danish: " + e.textContent);
  if (document.querySelectorAll("h1").length !== 1) faults.push("not one heading");
  if (document.documentElement.scrollWidth > innerWidth) faults.push("it scrolls sideways");
  if (/310290-?\d{4}|310200-?\d{4}/.test(document.documentElement.outerHTML)) faults.push("it holds a CPR number");
  return faults.join("\n");
})()
