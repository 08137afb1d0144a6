// Reads {cases, keys} as JSON, and prints for each case the position of each key's server.
"use strict";
const Memcached = require("memcached");

const { cases, keys } = JSON.parse(require("fs").readFileSync(0, "utf8"));
const answers = cases.map(({ servers, behaviors, down = [] }) => {
  let given = servers.length === 1 ? servers[0] : servers;
  if (Array.isArray(servers[0])) given = Object.fromEntries(servers);
  const client = new Memcached(given, behaviors);
  for (const server of down) {
    const serverAddress = [server].flat()[0];
    client.connections[serverAddress] = { end() {} };
    client.connectionIssue("down", { serverAddress });
  }
  const positions = [];
  client.connect = (server) => positions.push(client.servers.indexOf(server));
  for (const key of keys) {
    client.get(key, (error) => {
      throw error;
    });
  }
  return positions;
});
console.log(JSON.stringify(answers));
