// Numbers and times that an operator types. None is ever read in another way than it may have been meant.

import { _, decimalMark } from "./text.js";

// Either mark is taken as the decimal mark, but 11,228 and 11.228 may be eleven or eleven thousand. Those
// are read only with the page's own decimal mark. A percentage cannot be thousands.
// A field of type `number` would drop a decimal comma in some locales, which makes 18,5 into 185.
export function numberOf(field, text) {
  const name = labelOf(field);
  if (!/^(\d+[.,]?\d*|[.,]\d+)$/.test(text)) throw new Error(_('{name}: "{text}" is not a number.', { name, text }));
  const isPercent = field.dataset.limit || field.dataset.grade || field.dataset.group === "mix" || "percent" in field.dataset;
  const [, whole, mark, rest] = text.match(/^([1-9]\d{0,2})([.,])(\d{3})$/) ?? [];
  if (mark && mark !== decimalMark && !isPercent) {
    throw new Error(_('{name}: "{text}" can be read two ways. Write {small} or {large}.', { name, text, small: whole + decimalMark + rest, large: whole + rest }));
  }
  return Number(text.replace(",", "."));
}

export function labelOf(field) {
  const label = field.getAttribute("aria-label") ?? field.labels[0]?.firstChild.textContent;
  return label?.trim().replace(/:.*/, "") || field.name;
}

// A browser orders day and month in a time field by its own language, whatever the page's is.
// Unless both are English, the date is also shown in words.
export function spellDates(form) {
  const { lang } = document.documentElement;
  if (lang === "en" && navigator.language.startsWith("en")) return;
  const words = new Intl.DateTimeFormat(lang, { dateStyle: "long", timeStyle: "short", hourCycle: "h23", timeZone: "UTC" });
  for (const field of form.querySelectorAll("[type=datetime-local]")) {
    const note = document.createElement("small");
    const update = () => (note.textContent = Number.isNaN(field.valueAsNumber) ? "" : words.format(field.valueAsNumber));
    field.after(note);
    field.addEventListener("input", update);
    update();
  }
}
