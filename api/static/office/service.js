// Calls to the service, and the work that a page repeats for as long as it is shown.

import { t } from "./words.js";

const EVERY_MS = 1500;

let page = new AbortController();

async function request(path, method, body) {
  const json = body && !(body instanceof FormData);
  const options = { method, body: json ? JSON.stringify(body) : body, headers: json ? { "Content-Type": "application/json" } : {} };
  const response = await fetch(path, options).catch(() => {
    throw new Error(t("The service does not answer."));
  });
  if (response.status === 401) location.reload(); // which leads to the page for signing in
  const answer = await response.json().catch(() => null);
  if (!response.ok) throw new Error(answer?.detail ?? t("The service answered {}.", response.status));
  return [answer, response];
}

export const call = async (path, method = "GET", body = undefined) => (await request(path, method, body))[0];

// The rows of one page of a list, and how many there are in all.
export async function listing(path, query = {}) {
  const [rows, response] = await request(`${path}?${new URLSearchParams(query)}`, "GET");
  return [rows, Number(response.headers.get("X-Total-Count"))];
}

export const everything = async (path, query = {}) => (await listing(path, { count: 1000, ...query }))[0];

export function multipart(values) {
  const body = new FormData();
  for (const [name, value] of Object.entries(values)) for (const each of [value].flat()) if (each != null) body.append(name, each);
  return body;
}

// Repeats until the work returns true or the page is left. A failure is the banner's to report.
export async function poll(work, everyMs = EVERY_MS) {
  const { signal } = page;
  while (!signal.aborted && (await work().catch(() => false)) !== true) await new Promise((resume) => setTimeout(resume, everyMs));
}

export function leavePage() {
  page.abort();
  page = new AbortController();
}
