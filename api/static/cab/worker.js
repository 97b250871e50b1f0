// Keeps the cab's own files, so that it opens with no network. The service puts VERSION and FILES before this text.
/* global VERSION, FILES */

const SHELL = "/cab";
const CACHE = `cab-${VERSION}`;

self.addEventListener("install", (event) => {
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll([SHELL, ...FILES])).then(() => self.skipWaiting()));
});

self.addEventListener("activate", (event) => {
  const clear = (names) => Promise.all(names.filter((name) => name !== CACHE).map((name) => caches.delete(name)));
  event.waitUntil(caches.keys().then(clear).then(() => self.clients.claim()));
});

// The copy comes first: in poor coverage a request may hang for a minute before it fails.
self.addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  const path = event.request.mode === "navigate" ? SHELL : pathname;
  if (path !== SHELL && !FILES.includes(path)) return;
  event.respondWith(caches.match(path, { cacheName: CACHE }).then((kept) => kept ?? fetch(event.request)));
});
