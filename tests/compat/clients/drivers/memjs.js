// Reads {cases, keys} as JSON, and prints for each case the position of each key's server.
"use strict";
const { Client } = require("memjs");

const { cases, keys } = JSON.parse(require("fs").readFileSync(0, "utf8"));
const answers = cases.map(({ servers, behaviors, down = [] }) => {
  const client = Client.create(servers.join(","), behaviors);
  // As the client marks a server that has failed.
  for (const server of down) client.servers[servers.indexOf(server)].wakeupAt = Infinity;
  return keys.map((key) => client.servers.indexOf(client.server(key)));
});
console.log(JSON.stringify(answers));
