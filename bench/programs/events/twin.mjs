import { readFileSync } from "node:fs";

/**
 * @typedef {null | {kind: "sale", cents: number, count: number, coupon?: string}
 *   | {kind: "refund", cents: number, reason: string} | {kind: "visit", page: string}} Event
 */

/** @type {(n: number) => Event} */
function event(n) {
  const amount = (n * 7) % 500;
  if (n % 7 < 3) return { kind: "sale", cents: amount, count: (n % 4) + 1 };
  if (n % 7 === 3) return { kind: "sale", cents: amount, count: 1, coupon: "spring" };
  if (n % 7 === 4) return { kind: "refund", cents: amount, reason: "late" };
  if (n % 7 === 5) return { kind: "visit", page: "home" };
  return null;
}

/** @type {(event: Event) => number} */
function amount(event) {
  if (event === null) return 0;
  if (event.kind === "sale") return event.cents * event.count;
  if (event.kind === "refund") return -event.cents;
  return 0;
}

/** @type {(events: Event[]) => number} */
function sum(events) {
  let total = 0;
  for (const each of events) total += amount(each);
  return total;
}

const size = Number(readFileSync(0, "utf8"));
const events = Array.from({ length: 10000 }, (_, i) => event((i * i) % 1009));
let total = 0;
for (let round = 0; round < size; round++) total += sum(events);
console.log(String(total));
