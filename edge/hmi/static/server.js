// Talking to the controller.

export class Refusal extends Error {
  constructor(message, problems = [], status = 0) {
    super(message);
    Object.assign(this, { problems, status });
  }
}

// The answer's text. Any failure is a Refusal.
export async function request(url, { seconds = 30, headers = {}, ...options } = {}) {
  let response, text;
  try {
    response = await fetch(url, {
      headers: { "X-CSRF-Token": document.body.dataset.csrf, ...headers },
      signal: AbortSignal.timeout(seconds * 1000),
      ...options,
    });
    text = await response.text();
  } catch {
    throw new Refusal(`The controller did not answer.${options.method ? " Check whether this was done." : ""}`);
  }
  if (response.ok) return text;
  if (response.headers.get("Content-Type") !== "application/json") {
    throw new Refusal(`The controller failed with error ${response.status}.`, [], response.status);
  }
  const { error, problems } = JSON.parse(text);
  throw new Refusal(error, problems, response.status);
}

// The controller's own words for what it did.
export async function post(url, body, type = "application/json") {
  return JSON.parse(await request(url, { method: "POST", body, headers: { "Content-Type": type } })).message;
}
