// The cab's connection to the service. It reads the event stream with fetch, because EventSource hides both the
// heartbeat comments and the status of a refusal.

import { queue } from "./storage.js";

const SILENCE_S = 5; // the service sends something every 2 s
const PATIENCE_MS = 20000;
const RETRY_MS = 1000;
const RETRY_REFUSED_MS = 15000;
const BATCH = 200;

export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

// One clock stops while a tablet sleeps, and the other can be set back: believe whichever has run further.
export function stopwatch(start_s = 0) {
  const [steady, wall] = [performance.now(), Date.now()];
  return () => start_s + Math.max(performance.now() - steady, Date.now() - wall) / 1000;
}

// The service's own "no", as against a lost connection or the error page of some proxy on the way.
export class Refusal extends Error {
  constructor(status, answer) {
    super(answer.detail);
    Object.assign(this, { status, answer, final: status < 500 && status !== 429 && status !== 408 });
  }
}

async function request(path, key, { method = "GET", body, signal }) {
  const headers = { ...(key && { Authorization: `Bearer ${key}` }), ...(body && { "Content-Type": "application/json" }) };
  const response = await fetch(path, { method, headers, body: body && JSON.stringify(body), signal });
  if (response.ok) return response;
  const answer = await response.json().catch(() => null);
  throw typeof answer?.detail === "string" ? new Refusal(response.status, answer) : new Error(response.statusText);
}

export async function call(path, key, { patience = PATIENCE_MS, ...options } = {}) {
  const response = await request(path, key, { ...options, signal: AbortSignal.timeout(patience) });
  return response.status === 204 ? null : response.json();
}

function parse(block) {
  const field = (name) => block.split("\n").find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
  return [field("event") ?? "advice", field("data")];
}

async function listen({ id, key }, on) {
  const abort = new AbortController();
  let silent = stopwatch();
  const watchdog = setInterval(() => silent() > SILENCE_S && abort.abort(), 250);
  try {
    const response = await request(`/v1/trips/${id}/events?outlook=true`, key, { signal: abort.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (;;) {
      const { value, done } = await reader.read();
      // What waited in a buffer through a silence would look fresh: drop it, and ask again.
      if (done || silent() > SILENCE_S) return;
      silent = stopwatch();
      const blocks = (rest + value).split("\n\n");
      rest = blocks.pop();
      for (const [name, data] of blocks.map(parse)) if (data) on[name]?.(JSON.parse(data));
      on.link("up");
    }
  } finally {
    clearInterval(watchdog);
    abort.abort();
  }
}

// The bundle is fetched once for each opening of the page. The stream brings all that can change in it.
export async function follow(trip, on) {
  let fetched = false;
  const connect = async () => {
    if (!fetched) on.bundle(await call(`/v1/trips/${trip.id}/bundle`, trip.key, { patience: 3 * PATIENCE_MS }));
    fetched = true;
    await listen(trip, on);
  };
  for (;;) {
    const failure = await connect().catch((error) => error);
    const refused = failure instanceof Refusal && [401, 403, 404].includes(failure.status);
    on.link(refused ? "refused" : "lost");
    await pause(refused ? RETRY_REFUSED_MS : RETRY_MS);
  }
}

let uploading = false;

// Sends what is queued, in order. A fix leaves the queue only once it is acknowledged, and the service ignores repeats.
export async function upload(onReceipt = () => {}) {
  if (uploading) return;
  uploading = true;
  try {
    for (let entries; (entries = await queue.oldest(BATCH)).length; ) {
      const { id, key } = entries[0];
      entries = entries.filter((entry) => entry.id === id);
      const body = { fixes: entries.map(({ fix }) => fix), zone_s: -60 * new Date().getTimezoneOffset() };
      const patience = entries.length > 5 ? PATIENCE_MS : 1000 * SILENCE_S;
      try {
        onReceipt(id, await call(`/v1/trips/${id}/batch`, key, { method: "POST", body, patience }));
      } catch (error) {
        if (!error.final) return;
      }
      await queue.remove(entries);
    }
  } finally {
    uploading = false;
  }
}
