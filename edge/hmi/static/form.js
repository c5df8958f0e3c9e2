// From a dialog's fields to the API's JSON.

export function readForm(form) {
  const body = JSON.parse(form.dataset.body ?? "{}");
  for (const field of form.querySelectorAll("[name], [data-limit], [data-grade], [data-bound]")) {
    if (field.type === "radio" && !field.checked) continue;
    const { parameter, limit, grade, bound } = field.dataset;
    if (limit) ((body.spec ??= Object.create(null))[parameter] ??= {})[limit] = valueOf(field);
    else if (grade) addGrade(body, field);
    else if (bound) addBound(body, field);
    else body[field.name] = valueOf(field);
  }
  return form.dataset.list ? { [form.dataset.list]: [body] } : body;
}

// A share or a pin. An empty box is left out.
function addBound(body, field) {
  const { group, member, bound } = field.dataset;
  const value = valueOf(field);
  if (value !== null) ((body[group] ??= Object.create(null))[member] ??= {})[bound] = value;
}

// "<0.01" is a detection limit, and an empty box was not measured.
function addGrade(body, field) {
  const [, below, text] = field.value.trim().match(/^(<?)\s*(.*)$/);
  if (!below && !text) return;
  (body[below ? "below" : "grades"] ??= Object.create(null))[field.dataset.grade] = numberOf(field, text);
}

function valueOf(field) {
  if (field.dataset.unchanged && field.value === field.defaultValue) return field.dataset.unchanged;
  const text = field.value.trim() || field.dataset.default;
  if (!text) return null;
  return "number" in field.dataset ? numberOf(field, text) : text;
}

// A field of type `number` drops a decimal comma in some locales, which makes 18,5 into 185.
function numberOf(field, text) {
  const name = field.getAttribute("aria-label") ?? field.name;
  if (!/^(\d+[.,]?\d*|[.,]\d+)$/.test(text)) throw new Error(`${name}: "${text}" is not a number.`);
  const isPercent = field.dataset.limit || field.dataset.grade || field.dataset.group === "mix" || "percent" in field.dataset;
  if (!isPercent && /^[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new Error(`${name}: "${text}" can be read two ways. Write ${text.replace(",", ".")} or ${text.replace(",", "")}.`);
  }
  return Number(text.replace(",", "."));
}

// When the material changes, limits at the old defaults take the new defaults. Edited limits are kept.
export function fillDefaults(select) {
  const defaults = JSON.parse(select.dataset.defaults);
  const last = select.dataset.last ?? (select.querySelector("[selected]") ?? select.options[0]).value;
  for (const field of select.form.querySelectorAll("[data-limit]")) {
    const usual = (material) => String(defaults[material]?.[field.dataset.parameter]?.[field.dataset.limit] ?? "");
    if (field.value === usual(last)) field.value = usual(select.value);
  }
  // Shares that were typed for another product must not replace this one's.
  const shares = [...select.form.querySelectorAll('[data-group="mix"]')];
  if (select.value) shares.forEach((field) => (field.value = ""));
  else shares[0].closest("details").open = true;
  select.dataset.last = select.value;
}
