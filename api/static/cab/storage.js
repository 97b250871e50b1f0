// What the tablet keeps across a reload or a flat battery. Where the browser allows no storage, memory stands in.

const small = new Map();

export function recall(name) {
  try {
    return small.has(name) ? small.get(name) : JSON.parse(localStorage.getItem(`cab.${name}`));
  } catch {
    return null;
  }
}

export function keep(name, value) {
  small.set(name, value);
  try {
    localStorage.setItem(`cab.${name}`, JSON.stringify(value));
  } catch {
    // it lasts until the page is closed
  }
}

const opened = new Promise((resolve) => {
  const request = indexedDB.open("cab", 1);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("trips");
    request.result.createObjectStore("fixes", { keyPath: "number", autoIncrement: true });
  };
  request.onsuccess = () => resolve(request.result);
  request.onerror = () => resolve(null);
}).catch(() => null);

async function inStore(name, mode, work) {
  const transaction = (await opened).transaction(name, mode);
  const request = work(transaction.objectStore(name));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request?.result);
    transaction.onabort = () => reject(transaction.error);
  });
}

export const storedTrip = (id) => inStore("trips", "readonly", (trips) => trips.get(id)).catch(() => null);

// A tablet rides one trip at a time.
export const storeTrip = (id, bundle) =>
  inStore("trips", "readwrite", (trips) => trips.clear() && trips.put(bundle, id)).catch(() => null);

// Fixes that the service has yet to acknowledge, oldest first. They outlive their trip's display.
export const queue = {
  unstored: [],

  async add(entry) {
    // Once one could not be stored the later ones follow it, which keeps the order.
    if (this.unstored.length) return void this.unstored.push(entry);
    await inStore("fixes", "readwrite", (fixes) => fixes.add(entry)).catch(() => this.unstored.push(entry));
  },

  async oldest(count) {
    const stored = await inStore("fixes", "readonly", (fixes) => fixes.getAll(null, count)).catch(() => []);
    return stored.length ? stored : this.unstored.slice(0, count);
  },

  async remove(entries) {
    this.unstored = this.unstored.filter((entry) => !entries.includes(entry));
    if (entries[0].number) await inStore("fixes", "readwrite", (fixes) => entries.forEach(({ number }) => fixes.delete(number)));
  },
};
