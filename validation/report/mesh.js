// Usage: node mesh.js NODES > nodes.csv. Prints an invented mesh in degrees, with awkward names.
const count = Number(process.argv[2]);
const WORDS = ["Mill", "Church Hill", "Orchard", "Quarry", "Old Bridge", "School", "Water Tower", "Ferry", "Heath"];
const ROLES = ["ROUTER", "CLIENT_MUTE", "CLIENT_BASE", "CLIENT_MUTE", "ROUTER_LATE", "SENSOR"];
const AWKWARD = ["</script><img src=x onerror=alert(1)>", "]]>&amp;'=1+1", "Grüße 🛰 from a node with a very long name"];

let state = 1;
const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
const degrees = Math.sqrt(count) * 0.008;
console.log("id,name,latitude,longitude,role");
for (let node = 0; node < count; node++) {
  const name = AWKWARD[node] ?? `${WORDS[node % WORDS.length]} ${node}`;
  const place = [47 + random() * degrees, 8 + random() * degrees * 2].map((angle) => angle.toFixed(5));
  console.log([`!${(0xa0000000 + node).toString(16)}`, name, ...place, ROLES[node % 20] ?? "CLIENT"].join());
}
