// The scripts' own texts in the page's language. The page carries their translations.

const { patterns, decimalMark } = JSON.parse(document.getElementById("language").textContent);
const rules = new Intl.PluralRules(document.documentElement.lang);

export { decimalMark };

export const _ = (pattern, fields = {}) => fill(patterns[pattern]?.[0] ?? pattern, fields);

export function plural(one, many, fields) {
  const forms = patterns[`${one}\0${many}`] ?? [one, many];
  return fill(fields.n !== 0 && rules.select(fields.n) === "one" ? forms[0] : forms.at(-1), fields);
}

// With the page's decimal mark, and no mark between thousands.
export const writeNumber = (number) => String(number).replace(".", decimalMark);

function fill(pattern, fields) {
  return pattern.replace(/\{(\w+)\}/g, (whole, name) => (typeof fields[name] === "number" ? writeNumber(fields[name]) : fields[name]));
}
