// The writer for node-memcached; see live.py.
"use strict";
const Memcached = require("memcached");

(async () => {
  let clients, keys;
  for await (const line of require("readline").createInterface({ input: process.stdin })) {
    if (!clients) {
      let cases;
      [cases, keys] = JSON.parse(line);
      clients = cases.map(({ servers, behaviors }) => {
        const given = Array.isArray(servers[0]) ? Object.fromEntries(servers) : servers;
        return new Memcached(given, behaviors);
      });
      continue;
    }
    const [number, value] = line.split(" ");
    for (const key of keys) {
      // The client never answers a command whose connection closes under it.
      await new Promise((done) => {
        setTimeout(done, 500);
        clients[number].set(key, value, 0, done);
      });
    }
    console.log("done");
  }
})();
