import { readFileSync } from "node:fs";

/** @type {((value: unknown) => unknown)[]} */
const handlers = [
  (value) => (typeof value === "number" ? (value * 5 + 1) % 10007 : 1),
  (value) => (typeof value === "number" ? [value, value % 13] : value),
  (value) =>
    Array.isArray(value) && typeof value[0] === "number" && typeof value[1] === "number" ? value[0] + value[1] : value,
  (value) => (typeof value === "number" && value % 3 === 0 ? "fizz" : value),
  (value) => (typeof value === "string" ? value.length : value),
];

/** @type {(start: number) => unknown} */
function run(start) {
  /** @type {unknown} */
  let value = start;
  for (const handler of handlers) value = handler(value);
  return value;
}

/** @type {(size: number) => number} */
function sum(size) {
  let total = 0;
  for (let n = 1; n <= size; n++) total += /** @type {number} */ (run(n));
  return total;
}

console.log(String(sum(Number(readFileSync(0, "utf8")))));
