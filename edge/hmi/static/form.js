// From a dialog's fields to the API's JSON.

import { writeNumber } from "./text.js";
import { labelOf, numberOf } from "./typed.js";

export function readForm(form) {
  const body = JSON.parse(form.dataset.body ?? "{}");
  for (const field of form.querySelectorAll("[name], [data-limit], [data-grade], [data-bound]")) {
    if (field.type === "radio" && !field.checked) continue;
    const { limit, grade, bound } = field.dataset;
    if (limit) addLimit(body, field);
    else if (grade) addGrade(body, field);
    else if (bound) addBound(body, field);
    else body[field.name] = valueOf(field);
  }
  return form.dataset.list ? { [form.dataset.list]: [body] } : body;
}

// A limit at its default is left out, so that it counts as the material's and not as the order's own.
function addLimit(body, field) {
  const { parameter, limit } = field.dataset;
  const select = field.form.querySelector("[data-defaults]");
  const usual = JSON.parse(select.dataset.defaults)[select.value]?.[parameter]?.[limit] ?? null;
  const value = valueOf(field);
  if (value !== usual) ((body.spec ??= Object.create(null))[parameter] ??= {})[limit] = value;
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
  if (field.type === "checkbox") return field.checked;
  if (field.dataset.unchanged && field.value === field.defaultValue) return field.dataset.unchanged;
  const text = field.value.trim() || field.dataset.default;
  if (!text) return null;
  return "number" in field.dataset ? numberOf(field, text) : text;
}

// What the form calls the field that the API names by a path, such as `orders[0].spec.Fe.min`.
export function nameOfPlace(form, place) {
  const path = place.replace(/^(orders|samples|stops|deliveries|shortages)\[0\]\./, "");
  for (const field of form.querySelectorAll("input, select, textarea")) {
    const { parameter, limit, grade, group, member, bound } = field.dataset;
    const paths = [field.name, `spec.${parameter}.${limit}`, `grades.${grade}`, `below.${grade}`, `${group}.${member}.${bound}`];
    if (paths.includes(path)) return labelOf(field);
    if (path === `spec.${parameter}` || path === `${group}.${member}`) return parameter ?? member;
    if (path === group) return field.closest("details")?.querySelector("summary").textContent ?? "";
    if (path === "grades" && grade) return "";
  }
  return path;
}

// When the material changes, limits at the old defaults take the new defaults. Edited limits are kept.
export function fillDefaults(select) {
  const defaults = JSON.parse(select.dataset.defaults);
  const last = select.dataset.last ?? (select.querySelector("[selected]") ?? select.options[0]).value;
  for (const field of select.form.querySelectorAll("[data-limit]")) {
    const usual = (material) => writeNumber(defaults[material]?.[field.dataset.parameter]?.[field.dataset.limit] ?? "");
    if (field.value === usual(last)) field.value = usual(select.value);
  }
  // Shares that were typed for another product must not replace this one's.
  const shares = [...select.form.querySelectorAll('[data-group="mix"]')];
  if (select.value) shares.forEach((field) => (field.value = ""));
  else shares[0].closest("details").open = true;
  select.dataset.last = select.value;
}
