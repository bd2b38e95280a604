import { readFileSync } from "node:fs";

/** @type {(depth: number, seed: number) => unknown} */
function build(depth, seed) {
  if (depth > 0) return [build(depth - 1, seed * 3), build(depth - 1, seed * 3 + 1), build(depth - 1, seed + 2)];
  if (seed % 5 === 0) return "leaf";
  if (seed % 5 === 1) return (seed % 64) / 4;
  if (seed % 5 === 2) return true;
  return seed % 100;
}

/** @type {(value: unknown) => number} */
function weigh(value) {
  if (typeof value === "number") return Math.trunc(value);
  if (typeof value === "string") return value.length;
  let total = 0;
  if (Array.isArray(value)) for (const part of value) total += weigh(part);
  return total;
}

/** @type {(value: unknown) => unknown} */
function double(value) {
  if (typeof value === "number") return value * 2;
  return Array.isArray(value) ? value.map(double) : value;
}

const size = Number(readFileSync(0, "utf8"));
const data = build(8, 1);
let total = 0;
for (let round = 0; round < size; round++) total += weigh(double(data));
console.log(String(total));
