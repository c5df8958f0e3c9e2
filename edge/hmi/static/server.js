// HTTP requests to the controller.

import { _ } from "./text.js";

export class RequestError extends Error {
  constructor(message, problems = [], status = 0) {
    super(message);
    Object.assign(this, { problems, status });
  }
}

// Returns the response's text. Any failure throws a RequestError.
export async function request(url, { seconds = 30, headers = {}, ...options } = {}) {
  let response, text;
  try {
    response = await fetch(url, {
      headers: { "X-CSRF-Token": document.body.dataset.csrf, "X-Language": document.documentElement.lang, ...headers },
      signal: AbortSignal.timeout(seconds * 1000),
      ...options,
    });
    text = await response.text();
  } catch {
    throw new RequestError(options.method ? _("The controller did not answer. Check whether this was done.") : _("The controller did not answer."));
  }
  if (response.ok) return text;
  if (response.headers.get("Content-Type") !== "application/json") {
    throw new RequestError(_("The controller failed with error {status}.", { status: response.status }), [], response.status);
  }
  const { error, problems } = JSON.parse(text);
  throw new RequestError(error, problems, response.status);
}

// Returns the controller's message about what it did.
export async function post(url, body, type = "application/json") {
  return JSON.parse(await request(url, { method: "POST", body, headers: { "Content-Type": type } })).message;
}
