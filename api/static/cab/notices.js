// The news of restrictions above the strip, and the warnings below it.

import { byId, duration, html } from "../dom.js";
import { chime } from "./controls.js";
import { distance, span, speed, stretch } from "./text.js";
import { say } from "./words.js";

const NEWS_S = 30;
const LATE_S = 10;
const MOST_NEWS = 2;

const nameOf = ({ from_m, to_m, speed_limit_kmh }) => `${from_m} ${to_m} ${speed_limit_kmh}`;
const endsOf = ({ from_m, to_m }) => `${from_m} ${to_m}`;

function fill(id, items) {
  const [box, nodes] = [byId(id), items.filter(([, text]) => text).map(([kind, text]) => html("div", { class: kind }, text))];
  const content = (list) => list.map((node) => node.className + node.textContent).join();
  if (content([...box.children]) !== content(nodes)) box.replaceChildren(...nodes);
}

// Notes when each restriction was first heard of, and when one ahead was lifted. A reload announces nothing twice.
function takeNews(trip, head) {
  const { notices, told } = trip.kept;
  const now = trip.now();
  const fresh = notices.filter((notice) => !told.some((old) => nameOf(old) === nameOf(notice) && !old.lifted));
  const gone = told.filter((old) => !old.lifted && !notices.some((notice) => nameOf(notice) === nameOf(old)));
  if (!fresh.length && !gone.length) return;
  const lifted = gone.filter((old) => old.to_m > head && !fresh.some((notice) => endsOf(notice) === endsOf(old)));
  const kept = told.filter((old) => !gone.includes(old) && !old.lifted);
  trip.remember({ told: [...kept, ...lifted.map((old) => ({ ...old, at: now, lifted: true })), ...fresh.map((notice) => ({ ...notice, at: now }))] });
  if (fresh.length) chime("news");
}

export function showNotices(trip, { state, age, advice }) {
  const { route, simulated } = trip.bundle ?? {};
  if (!route) return fill("notices", [["warning", trip.link === "lost" && say("lost")]]);
  const head = advice.position_m ?? trip.advice?.position_m ?? trip.kept.position;
  takeNews(trip, head);
  const { notices, told, heard } = trip.kept;
  const describe = (notice) => {
    const away = advice.position_m != null && notice.from_m > head && say("away", distance(notice.from_m - head));
    return [speed(notice.speed_limit_kmh), stretch(route, notice.from_m, notice.to_m), away].filter(Boolean).join(" · ");
  };
  const ahead = notices.filter((notice) => notice.to_m + route.train_length_m > head).sort((a, b) => a.from_m - b.from_m);
  const tooFast = (notice) => !notice.can_meet && !(advice.speed_kmh <= notice.speed_limit_kmh);
  const unmet = ahead.filter(tooFast);
  const recent = told.filter((item) => trip.now() - item.at < NEWS_S && !unmet.some((notice) => nameOf(notice) === nameOf(item)));
  const news = [
    ...unmet.map((notice) => ["unmet", say("cannot_meet", describe(notice))]),
    ...recent.filter((item) => !item.lifted).sort((a, b) => a.from_m - b.from_m).map((item) => ["new", say("new_restriction", describe(item))]),
    ...recent.filter((item) => item.lifted).map((item) => ["lifted", say("lifted", stretch(route, item.from_m, item.to_m))]),
  ];
  if (news.length > MOST_NEWS) news.splice(MOST_NEWS, Infinity, ["lifted", say("more_news", news.length - MOST_NEWS)]);
  fill("news", news);

  const heat = `${Math.round(advice.temperature_rise_c)} / ${Math.round(advice.temperature_limit_c)} °C`;
  const trouble = !advice.reason?.startsWith("gps_") && advice.reason !== "arrived" && trip.sensorTrouble;
  const warnings = [
    trip.link === "lost" && say("lost"),
    (state === "stale" || state === "withdrawn") && say("stale", span(age)),
    advice.limit_kmh != null && Math.round(advice.speed_kmh) > advice.limit_kmh + 1 && say("over"),
    advice.hot && say("hot", heat),
    advice.signal_in_m != null && say("signal_in", distance(advice.signal_in_m)),
  ].filter(Boolean);
  const notes = [
    state === "card" && say("restrictions_age", span(trip.now() - heard)),
    ["denied", "insecure"].includes(trouble) ? say(`gps_${trouble}`) : advice.reckoned && advice.reason !== "arrived" && say("reckoning"),
    !news.length && ahead.length && say("restriction", describe(ahead[0])),
    advice.unrecoverable_s >= LATE_S && advice.reason !== "arrived" && say("unrecoverable", duration(advice.unrecoverable_s)),
    simulated && say("simulated"),
  ].filter(Boolean);
  const reminder = !warnings.length && notes.length < 2 && say("no_signals");
  fill("notices", [...warnings.map((text) => ["warning", text]), ...notes.map((text) => ["note", text]), ["", reminder]]);
}
