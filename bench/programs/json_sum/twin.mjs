import { readFileSync } from "node:fs";

/** @type {({kind: "sale", cents: number, count: number} | {kind: "refund", cents: number})[]} */
const lines = JSON.parse(readFileSync(0, "utf8"));
let total = 0;
for (const line of lines) total += line.kind === "sale" ? line.cents * line.count : -line.cents;
console.log(String(total));
