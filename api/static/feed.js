// The cab's connection to its trip. It reads the event stream with fetch, because EventSource hides both the
// heartbeat comments and the status of a refusal.

const SILENCE_S = 5; // the service sends something every 2 s
const RETRY_MS = 1000;
const RETRY_REFUSED_MS = 15000;

// One clock stops while a tablet sleeps, and the other can be set back: believe whichever has run further.
export function stopwatch(start_s = 0) {
  const [steady, wall] = [performance.now(), Date.now()];
  return () => start_s + Math.max(performance.now() - steady, Date.now() - wall) / 1000;
}

function parse(block) {
  const field = (name) => block.split("\n").find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
  return [field("event") ?? "advice", field("data")];
}

async function listen(tripId, key, on) {
  const abort = new AbortController();
  let silent = stopwatch();
  const watchdog = setInterval(() => silent() > SILENCE_S && abort.abort(), 250);
  const get = async (path) => {
    const headers = key ? { Authorization: `Bearer ${key}` } : {};
    const response = await fetch(`/v1/trips/${tripId}/${path}`, { headers, signal: abort.signal });
    if (!response.ok) throw response;
    silent = stopwatch();
    return response;
  };
  try {
    on.route(await (await get("route")).json());
    const reader = (await get("events?outlook=true")).body.pipeThrough(new TextDecoderStream()).getReader();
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

export async function follow(tripId, key, on) {
  for (;;) {
    const failure = await listen(tripId, key, on).catch((error) => error);
    const refused = [401, 404].includes(failure?.status);
    on.link(refused ? "refused" : "lost");
    await new Promise((resume) => setTimeout(resume, refused ? RETRY_REFUSED_MS : RETRY_MS));
  }
}
