import { readFileSync } from "node:fs";

/** @type {Map<string, number>} */
const counts = new Map();
for (const line of readFileSync(0, "utf8").split("\n")) {
  for (const word of line.split(" ")) {
    if (word !== "") counts.set(word, (counts.get(word) ?? 0) + 1);
  }
}

let commonest = "";
let most = 0;
for (const [word, count] of counts) {
  if (count > most) [commonest, most] = [word, count];
}
console.log(`${counts.size} ${commonest} ${most}`);
