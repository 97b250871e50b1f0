// Places on the track and in the railway's chainage.

const EQUATOR_M = 6378137;
const ECCENTRICITY_2 = 6.69437999014e-3;
const RUN_ON_M = 300;
const PICKET_M = 100;
export const APART_M = 60;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// The index of the last row whose first value is at most `at`, or 0.
export function indexAt(rows, at) {
  let [low, high] = [0, rows.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (rows[middle][0] <= at) low = middle;
    else high = middle - 1;
  }
  return low;
}

export function interpolate(rows, at, column = 1) {
  const i = indexAt(rows, at);
  const [here, next] = [rows[i], rows[i + 1] ?? rows[i]];
  return here[column] + (next[column] - here[column]) * clamp((at - here[0]) / (next[0] - here[0]) || 0, 0, 1);
}

// Metres from the Earth's centre.
export function toPoint(latitude, longitude) {
  const [north, east] = [(latitude * Math.PI) / 180, (longitude * Math.PI) / 180];
  const radius = EQUATOR_M / Math.sqrt(1 - ECCENTRICITY_2 * Math.sin(north) ** 2);
  const ring = radius * Math.cos(north);
  return [ring * Math.cos(east), ring * Math.sin(east), radius * (1 - ECCENTRICITY_2) * Math.sin(north)];
}

export const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);

// From rows of position, latitude, longitude and slack. Like the service's, it runs on a little past its ends.
export class Track {
  constructor(rows) {
    const knots = rows.map(([position, latitude, longitude, slack]) => [position, slack, toPoint(latitude, longitude)]);
    const beyond = ([position, slack, end], [, , inner], sense) => {
      const share = RUN_ON_M / (apart(end, inner) || 1);
      return [position + sense * RUN_ON_M, slack, end.map((value, i) => value + (value - inner[i]) * share)];
    };
    this.knots = [beyond(knots[0], knots[1], -1), ...knots, beyond(knots.at(-1), knots.at(-2), 1)];
  }

  slack(position) {
    return interpolate(this.knots, position);
  }

  // The closest place of each pass within reach of a point, the nearest first.
  within([x, y, z], reach) {
    const near = [];
    for (let i = 1; i < this.knots.length; i++) {
      const [[from, , a], [to, , b]] = [this.knots[i - 1], this.knots[i]];
      const [dx, dy, dz, ox, oy, oz] = [b[0] - a[0], b[1] - a[1], b[2] - a[2], x - a[0], y - a[1], z - a[2]];
      const share = clamp((ox * dx + oy * dy + oz * dz) / (dx * dx + dy * dy + dz * dz || 1), 0, 1);
      const off = Math.sqrt((ox - share * dx) ** 2 + (oy - share * dy) ** 2 + (oz - share * dz) ** 2);
      if (off <= reach + 1000) near.push({ position: from + share * (to - from), off });
    }
    const least = near.filter(({ off }, i) => off < (near[i - 1]?.off ?? Infinity) && off <= (near[i + 1]?.off ?? Infinity));
    const places = [];
    for (const place of least.sort((a, b) => a.off - b.off)) {
      const distinct = places.every((other) => Math.abs(other.position - place.position) > APART_M);
      if (distinct && place.off <= reach + this.slack(place.position)) places.push(place);
    }
    return places;
  }
}

export function kilometre({ chainage }, position) {
  const [start, km, rate] = chainage[indexAt(chainage, position)];
  return km + rate * (position - start);
}

// The kilometre and picket that a position lies in, counted from one unless the line counts from zero.
export function picket({ chainage, pickets }, position) {
  const i = indexAt(chainage, position);
  const [[start, first, rate], km] = [chainage[i], kilometre({ chainage }, position)];
  const ends = [i ? first : -rate * Infinity, first + rate * ((chainage[i + 1]?.[0] ?? Infinity) - start)];
  const post = Math.floor(km + 5e-7);
  const anchor = Math.max(post, Math.min(...ends));
  const metres = Math.max((anchor - post) * 1000 + (km - anchor) / Math.abs(rate), 0);
  const from = pickets === "0-9" ? 0 : 1;
  return [post + from, Math.floor((metres + 1e-3) / PICKET_M) + from];
}
