// An axis: where a value lies along it, and where its ticks go.

import { quantity, rounded } from "../values.js";

export class Scale {
  /** The values `low` to `high` lie at the pixels `from` to `to`. */
  constructor([low, high], [from, to], isLog) {
    Object.assign(this, { low, high, from, to, isLog });
    this.warp = isLog ? (value) => Math.log10(Math.max(value, 1e-320)) : (value) => value;
    this.span = this.warp(high) - this.warp(low);
  }

  pixel(value) {
    const share = (this.warp(value) - this.warp(this.low)) / this.span;
    return this.from + Math.min(Math.max(share, -1e3), 1e3) * (this.to - this.from);
  }

  value(pixel) {
    const warped = this.warp(this.low) + ((pixel - this.from) / (this.to - this.from)) * this.span;
    return this.isLog ? 10 ** warped : warped;
  }

  holds(value) {
    return value >= this.low && value <= this.high;
  }

  /** Round values, at least `gap` pixels apart, each with its label. */
  ticks(gap) {
    const room = Math.max(Math.abs(this.to - this.from) / gap, 1);
    const multiples = (step, low, high) => {
      const first = Math.ceil(low / step - 1e-9);
      const count = Math.max(Math.floor(high / step + 1e-9) - first + 1, 0);
      return Array.from({ length: count }, (_, n) => rounded((first + n) * step, 12));
    };
    if (this.isLog && this.span >= 1.5) {
      const powers = multiples(Math.ceil(this.span / room), this.warp(this.low), this.warp(this.high));
      return powers.map((power) => [10 ** power, power === 0 ? "1" : `1e${power}`]);
    }
    const rough = (this.high - this.low) / (this.isLog ? room / 2 : room);
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * (1 - 1e-9));
    return multiples(step, this.low, this.high).map((value) => [value, quantity(value)]);
  }
}

/** A range that holds all of some values, with a little room. */
export function rangeOf(values, isLog) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value > 0 || !isLog) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return isLog ? [1, 10] : [0, 1];
  if (isLog) return [low / 1.5, high * 1.5];
  const room = (high - low || Math.abs(high) || 1) * 0.04;
  return [low === 0 ? 0 : low - room, high + room];
}
