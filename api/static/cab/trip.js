// One trip on the tablet: what the service says, what the tablet knows by itself, and which of the two may be shown.
// It keeps its own clock, so that advice ages and is withdrawn even when the service is gone.

import { CardOnly } from "./card.js";
import { Track, interpolate } from "./geometry.js";
import { follow, stopwatch, upload } from "./link.js";
import { Locator } from "./locator.js";
import { Sensor } from "./sensor.js";
import { keep, queue, recall, storeTrip, storedTrip } from "./storage.js";

const STALE_S = 5;
const WITHDRAWN_S = 15;
const SETTLE_S = 3; // live advice must last this long before it replaces the card, lest the two take turns
const CLOCK_SLIP_S = 2;
const AFTER_ARRIVAL_S = 30;
const UNDER_WAY_M_S = 1.5;

export class Trip {
  bundle = null;
  advice = null;
  link = "connecting";
  location = null;
  #age = null;
  #liveFor = null;
  #onCard = false;
  #locatedAge = null;

  constructor(id, key, signedOn, onChange) {
    Object.assign(this, { id, key, signedOn, onChange, sensor: new Sensor((at, reading) => this.#read(at, reading)) });
    // All that must outlast a reload, but for the bundle itself. `heard` is when the restrictions were last known.
    this.kept = recall("ride")?.id === id ? recall("ride") : { id, notices: [], told: [], position: 0 };
  }

  async start() {
    const stored = await storedTrip(this.id);
    if (stored?.format === 1) this.#open(stored);
    setInterval(() => this.#upload(), 1000);
    follow(this, {
      bundle: (bundle) => {
        const { outlook, notices, departure, now } = bundle;
        this.#setClock(now);
        this.remember({ outlook, notices, departure, heard: this.now() });
        storeTrip(this.id, bundle);
        this.#open(bundle);
      },
      outlook: (outlook) => {
        this.plan = outlook;
        this.remember({ outlook: { ...outlook, phases: [], speeds_kmh: [] } });
      },
      advice: (advice) => this.#hear(advice),
      link: (link) => {
        this.link = link;
        if (link === "up") this.remember({ heard: this.now() });
        if (link === "refused") this.sensor.stop();
        this.onChange();
      },
    });
  }

  remember(values) {
    keep("ride", Object.assign(this.kept, values));
  }

  // Unix seconds by the service's clock, which judges whether a fix is old.
  now() {
    return Date.now() / 1000 + (this.kept.offset ?? 0);
  }

  // After the first setting it only goes forward, since the times of fixes must not run back.
  #setClock(now) {
    const offset = now - Date.now() / 1000;
    if (this.kept.offset == null || offset > this.kept.offset + CLOCK_SLIP_S) this.remember({ offset });
  }

  #open(bundle) {
    [this.bundle, this.card] = [bundle, this.card ?? new CardOnly(bundle)];
    if (bundle.track) this.locator ??= new Locator(new Track(bundle.track), bundle.antenna_m, bundle.position_m ?? this.kept.position);
    // A trip that other equipment feeds is only displayed, unless the driver says otherwise.
    const wanted = this.kept.gps ?? (this.signedOn || this.kept.sent || (bundle.track && !bundle.simulated && !bundle.fixes));
    if (wanted && bundle.track) this.sensor.start();
    this.onChange();
  }

  switchSensor() {
    this.remember({ gps: !this.sensor.on });
    if (this.kept.gps) this.sensor.start();
    else this.sensor.stop();
  }

  #hear(advice) {
    [this.advice, this.#age] = [advice, advice.age_s == null ? null : stopwatch(advice.age_s)];
    if (advice.reason !== "no_fix" || advice.notices?.length) this.remember({ notices: advice.notices ?? [] });
    if (advice.time_s != null && !this.kept.sent && !this.signedOn && !this.kept.gps) this.sensor.stop();
    if (advice.reason === "arrived") this.arrived ??= stopwatch();
  }

  #read(at, reading) {
    const time = at + (this.kept.offset ?? 0);
    const following = this.location && this.shown?.regime;
    const expected = following ? this.card.acceleration(this.location.position) : null;
    const location = (this.location = this.locator.locate(time, { ...reading, expected }));
    this.lastReading = reading;
    if (!location) return;
    this.#locatedAge = stopwatch();
    this.card.observe(time, location);
    if (this.arrived?.() > AFTER_ARRIVAL_S) return;
    if (this.kept.departure == null && location.speed > UNDER_WAY_M_S && !location.reckoned) {
      this.kept.departure = time - interpolate(this.bundle.trace, location.position); // until the service says
    }
    this.remember({ position: location.position, sent: true });
    if (!this.signedOn) keep("link", { id: this.id, key: this.key });
    const { latitude, longitude, accuracy: accuracy_m, speed } = reading;
    const fix = { recorded_at: Math.round(time * 1000) / 1000, latitude, longitude, accuracy_m, speed_kmh: speed == null ? undefined : speed * 3.6 };
    queue.add({ id: this.id, key: this.key, fix }).then(() => this.#upload());
    this.onChange();
  }

  #upload() {
    upload((id, { departure, now }) => {
      if (id !== this.id) return;
      this.#setClock(now);
      this.remember({ departure });
    });
  }

  // Why the tablet cannot say where it is, if it is the sensor and cannot.
  get sensorTrouble() {
    if (!this.bundle?.track) return this.signedOn && this.bundle ? "no_track" : null;
    if (!this.sensor.on || this.sensor.trouble) return this.sensor.trouble;
    return this.location && !this.location.reckoned ? null : this.lastReading?.accuracy > 150 ? "rough" : this.location ? "searching" : "off_track";
  }

  // What may be shown now: old data first loses its standing, and then is not shown at all.
  present() {
    const view = this.#present();
    this.shown = view.advice;
    return view;
  }

  #present() {
    const { advice, link } = this;
    const age = this.#age?.();
    if (advice?.reason === "arrived") return { state: "none", advice };
    const live = age <= STALE_S && advice.reason !== "old_fix";
    this.#liveFor = live ? (this.#liveFor ?? stopwatch()) : null;
    const located = this.sensor.on && this.location && this.#locatedAge() <= STALE_S;
    this.#onCard = located && (!live || (this.#onCard && this.#liveFor() < SETTLE_S));
    if (this.#onCard) {
      const { departure, outlook } = this.kept;
      const time_s = departure == null ? null : this.now() - departure;
      return { state: "card", age: 0, advice: this.card.advice(this.now(), time_s, this.location, outlook) };
    }
    const trouble = this.sensorTrouble && `gps_${this.sensorTrouble}`;
    if (age == null) {
      const reason = trouble || advice?.reason || (link === "up" ? "no_fix" : "connecting");
      return { state: "none", advice: { ...advice, regime: null, reason } };
    }
    if (age > WITHDRAWN_S || advice.reason === "old_fix") {
      const reason = trouble || (advice.reason?.match(/_fix|off_line/) ? advice.reason : "withdrawn");
      return { state: "withdrawn", age, advice: { reason } };
    }
    return { state: live ? "live" : "stale", age, advice };
  }
}
