/** Past this share of all positions, a pass over the flags is quicker than sorting the marked ones. */
const SCAN_SHARE = 1 / 32;

/** A set of positions. Listing and clearing it cost only as much as it holds, so a small frontier is cheap. */
export class Marks {
  readonly flags: Uint8Array;
  count = 0;
  private readonly positions: Int32Array;

  constructor(size: number) {
    this.flags = new Uint8Array(size);
    this.positions = new Int32Array(size + 1);
  }

  /** `position` must not be marked yet. */
  add(position: number): void {
    this.flags[position] = 1;
    this.positions[this.count++] = position;
  }

  /** It is valid until the next `add`. */
  rising(): Int32Array {
    const { flags, positions } = this;
    if (this.count < flags.length * SCAN_SHARE) return positions.subarray(0, this.count).sort();
    for (let position = 0, next = 0; position < flags.length; next += flags[position++]) positions[next] = position;
    return positions.subarray(0, this.count);
  }

  clear(): void {
    if (this.count >= this.flags.length * SCAN_SHARE) this.flags.fill(0);
    else for (let i = 0; i < this.count; i++) this.flags[this.positions[i]] = 0;
    this.count = 0;
  }
}
