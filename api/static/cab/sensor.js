// The browser's own position and speed: about one reading a second, and an empty one when there is no fix.

const LEAST_GAP_MS = 700;
const SILENT_MS = 1800;
const OLDEST_MS = 3000;
const OPTIONS = { enableHighAccuracy: true, maximumAge: 0 };

export class Sensor {
  trouble = null; // "insecure", "unsupported", "asking", "denied" or "searching"
  #watch = null;
  #timer = null;
  #last = 0;
  #heard = 0;
  #probing = false;

  constructor(onReading) {
    this.onReading = onReading;
  }

  get on() {
    return this.#timer !== null;
  }

  start() {
    if (this.on) return;
    this.#timer = setInterval(() => this.#tick(), 200);
    if (!isSecureContext) return void (this.trouble = "insecure");
    if (!navigator.geolocation) return void (this.trouble = "unsupported");
    this.#listen();
    navigator.permissions?.query({ name: "geolocation" }).then((permission) => {
      if (permission.state === "prompt" && this.trouble === "searching") this.trouble = "asking";
      permission.onchange = () => this.on && permission.state !== "denied" && this.#listen();
    }, () => {});
  }

  stop() {
    clearInterval(this.#timer);
    navigator.geolocation?.clearWatch(this.#watch);
    this.#timer = this.#watch = this.trouble = null;
  }

  #listen() {
    navigator.geolocation.clearWatch(this.#watch);
    this.trouble = "searching";
    const fail = (error) => error.code === error.PERMISSION_DENIED && (this.trouble = "denied");
    this.#watch = navigator.geolocation.watchPosition((position) => this.#hear(position), fail, OPTIONS);
  }

  #hear({ coords: { latitude, longitude, accuracy, speed }, timestamp }) {
    const now = Date.now();
    if (!this.on) return;
    [this.#heard, this.trouble] = [now, null];
    // Some tablets stamp a fix by the satellites' clock, which their own need not agree with.
    const at = now - timestamp >= 0 && now - timestamp < OLDEST_MS ? timestamp : now;
    this.#give(at, { latitude, longitude, accuracy, speed: Number.isFinite(speed) && speed >= 0 ? speed : null });
  }

  #give(at, reading) {
    if (Math.abs(at - this.#last) < LEAST_GAP_MS) return;
    this.#last = at;
    this.onReading(at / 1000, reading);
  }

  #tick() {
    const now = Date.now();
    if (this.#watch === null || Math.abs(now - this.#heard) < SILENT_MS) return;
    // A browser may report only changes, so silence can mean that the train stands. Asking tells the two apart.
    if (!this.#probing && !["asking", "denied"].includes(this.trouble)) {
      const done = () => setTimeout(() => (this.#probing = false), 1000);
      this.#probing = true;
      navigator.geolocation.getCurrentPosition((position) => done(this.#hear(position)), done, { ...OPTIONS, timeout: 2000 });
    }
    if (Math.abs(now - this.#heard) < OLDEST_MS) return;
    this.trouble ??= "searching";
    if (Math.abs(now - this.#last) >= 1000) this.#give(now, {});
  }
}
