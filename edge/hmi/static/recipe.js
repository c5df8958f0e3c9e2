// The dialog in which an offer's masses are changed. The form sends what its preview showed, and nothing else.

import { updateDisabled } from "./buttons.js";
import { request } from "./server.js";
import { _ } from "./text.js";

const TYPING_MS = 150;

const dialog = document.getElementById("dialog");

let edit; // The field that is being changed, and the masses from before that.
let edits = 0;
let latest; // The preview whose answer is wanted.
let sent; // A form that was sent. If it is still open afterwards it was refused, and its preview may be old.

const fieldsOf = (form) => [...form.querySelectorAll("[data-silo]")];

// Kilograms are whole, so a mark before three digits can only stand between thousands.
function kgOf(field) {
  const text = field.value.trim();
  return /^(\d*|\d{1,3}([.,\s]\d{3})+)$/.test(text) ? Number(text.replace(/\D/g, "")) : NaN;
}

function nudge(button) {
  const field = button.parentElement.querySelector("input");
  const [by, least] = [Number(button.dataset.nudge), Number(field.dataset.least)];
  const kg = (kgOf(field) || 0) + by;
  field.value = kg >= least ? kg : by > 0 ? least : 0;
  changeMass(field);
}

function changeMass(field) {
  const { form } = field;
  const others = fieldsOf(form).filter((other) => other !== field);
  if (edit?.field !== field) edit = { field, before: new Map(others.map((other) => [other, kgOf(other)])) };
  field.dataset.edited = ++edits;
  const masses = new Map([...edit.before, [field, kgOf(field)]]);
  if (![...masses.values()].some(Number.isNaN)) balance(field, others, masses);
  for (const each of fieldsOf(form)) {
    const tonnes = kgOf(each) / 1000;
    const pin = each.closest("tr").querySelector(".pin");
    if (pin) pin.dataset.body = JSON.stringify({ silo: each.dataset.silo, min_t: tonnes, max_t: tonnes });
  }
  preview(form);
}

// The difference goes to masses that the operator has left alone: of the same material first, and the largest
// first. After those it goes to the one that was changed longest ago.
function balance(field, others, masses) {
  const material = (each) => each.closest("tr").dataset.material;
  const isForeign = (each) => Number(material(each) !== material(field));
  const editedAt = (each) => Number(each.dataset.edited ?? 0);
  const takers = others
    .filter((other) => masses.get(other) > 0 && !("pinned" in other.dataset))
    .sort((a, b) => editedAt(a) - editedAt(b) || isForeign(a) - isForeign(b) || masses.get(b) - masses.get(a));
  let lacking = Number(field.form.dataset.total) - [...masses.values()].reduce((sum, kg) => sum + kg);
  for (const taker of takers) {
    const was = masses.get(taker);
    const kg = Math.min(Math.max(was + lacking, 0), Math.max(Number(taker.dataset.most), was));
    taker.value = kg;
    lacking -= kg - was;
  }
}

async function preview(form) {
  const [own, box, footer] = [(latest = {}), form.querySelector(".preview"), form.querySelector("footer")];
  footer.toggleAttribute("data-unready", true);
  delete form.dataset.body;
  updateDisabled();
  await new Promise((resume) => setTimeout(resume, TYPING_MS));
  if (latest !== own) return;
  try {
    const wrong = fieldsOf(form).find((field) => Number.isNaN(kgOf(field)));
    if (wrong) throw new Error(_("{text} is not a whole number of kilograms.", { text: wrong.value }));
    const body = JSON.stringify({ kg: Object.fromEntries(fieldsOf(form).map((field) => [field.dataset.silo, kgOf(field)])) });
    const html = await request(form.dataset.recipe, { method: "POST", body, headers: { "Content-Type": "application/json" }, seconds: 5 });
    if (latest !== own) return;
    box.innerHTML = html;
  } catch (error) {
    if (latest !== own) return;
    box.replaceChildren(Object.assign(document.createElement("p"), { className: "notice refusal", textContent: error.message }));
  }
  const shown = box.querySelector("[data-shown]")?.dataset.shown;
  if (shown) form.dataset.body = shown;
  form.elements.reason.required = Boolean(box.querySelector(".waiver"));
  footer.toggleAttribute("data-unready", !shown);
  updateDisabled();
}

dialog.addEventListener("input", ({ target }) => target.dataset.silo && changeMass(target));
dialog.addEventListener("focusin", ({ target }) => target.dataset.silo && target.select());
dialog.addEventListener("click", ({ target }) => target.dataset.nudge && nudge(target));
dialog.addEventListener("submit", ({ target }) => (sent = target.dataset.recipe && target));

document.addEventListener("updated", () => {
  if (!sent || sent.hasAttribute("data-busy")) return;
  if (dialog.open && sent.isConnected) preview(sent);
  sent = undefined;
});
