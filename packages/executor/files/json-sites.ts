/** Where `JsonColumns` gathers values: a site for each place in the records, such as "the `qty` of an element of `items`". */
import { allocate, narrowed, type Numbers, type Units } from '../../core/codec/primitives.js';
import { vectorOf, type Layout, type Vector } from '../../core/codec/vectors.js';
import { compacted } from '../columns/take.js';

/** What a value is. */
export const enum Kind {
  Null,
  Boolean,
  Number,
  String,
  Array,
  Object,
}

const INITIAL_LENGTH = 64;

/** A node of a site's tree of layouts: the keys that lead to it are an object's keys so far. */
export class Step {
  /** The steps that have followed this one, the one last taken first. */
  readonly next: Step[] = [];
  layout = -1;

  /** `spelling` is the key as the file has it, from after its first quote to its second. */
  constructor(
    readonly positions: Layout,
    readonly spelling: Uint8Array,
    readonly site: Site,
  ) {}
}

export function grown<T extends Numbers>(array: T, length: number): T {
  const larger = new (array.constructor as new (length: number) => T)(2 * length);
  larger.set(array);
  return larger;
}

export class Site {
  length = 0;
  /** The kind of each value. `numbers` and `sizes` have a place for each, of which its kind uses one. */
  kinds: Uint8Array = new Uint8Array(INITIAL_LENGTH);
  numbers: Float64Array = new Float64Array(INITIAL_LENGTH);
  /** A boolean, the length of a string or an array, or the layout of an object. */
  sizes: Int32Array = new Int32Array(INITIAL_LENGTH);
  /** The characters of the strings, in `wide` from the first that Latin-1 lacks. */
  narrow: Uint8Array = new Uint8Array(INITIAL_LENGTH);
  wide: Uint16Array | undefined = undefined;
  unitCount = 0;
  elements: Site | undefined = undefined;
  readonly root: Step = new Step([], new Uint8Array(0), this);
  readonly keys: string[] = [];
  readonly fields: Site[] = [];
  readonly layouts: Layout[] = [];

  /** Adds a value, and returns its place. */
  add(kind: Kind): number {
    if (this.length === this.kinds.length) this.grow();
    this.kinds[this.length] = kind;
    return this.length++;
  }

  /** Adds the first `count` of `units` as a string. There is room for them in `narrow`. */
  addString(units: Uint16Array, count: number, isWide: boolean): void {
    const { narrow, unitCount } = this;
    if (isWide && !this.wide) this.wide = new Uint16Array(narrow);
    if (this.wide && unitCount + count > this.wide.length) this.wide = grown(this.wide, unitCount + count);
    (this.wide ?? narrow).set(units.subarray(0, count), unitCount);
    this.unitCount += count;
    const place = this.add(Kind.String);
    this.sizes[place] = count;
  }

  /** The values so far, which it then forgets. The vector is valid until more are added. */
  take(): Vector {
    const { length, kinds } = this;
    if (length === 0) return vectorOf([]);
    this.length = 0;
    let same = 1;
    while (same < length && kinds[same] === kinds[0]) same++;
    if (same === length) return this.part(kinds[0], this.numbers.subarray(0, length), this.sizes.subarray(0, length));
    const present = [Kind.Null, Kind.Boolean, Kind.Number, Kind.String, Kind.Array, Kind.Object].filter((kind) =>
      kinds.subarray(0, length).includes(kind),
    );
    const partOf = allocate(Uint8Array, length);
    const fields = present.map((kind, part) => {
      const [numbers, sizes] = [allocate(Float64Array, length), allocate(Int32Array, length)];
      let count = 0;
      for (let i = 0; i < length; i++) {
        if (kinds[i] !== (kind as number)) continue;
        partOf[i] = part;
        numbers[count] = this.numbers[i];
        sizes[count++] = this.sizes[i];
      }
      return this.part(kind, numbers.subarray(0, count), sizes.subarray(0, count));
    });
    return { kind: 'union', length, partOf, fields };
  }

  private part(kind: Kind, numbers: Float64Array, sizes: Int32Array): Vector {
    const { length } = sizes;
    switch (kind) {
      case Kind.Null:
        return { kind: 'fields', length, form: 'null', fields: [] };
      case Kind.Boolean:
        return { kind: 'fields', length, form: 'boolean', fields: [{ kind: 'numbers', length, numbers: sizes }] };
      case Kind.Number:
        return { kind: 'numbers', length, numbers: narrowed(numbers) };
      case Kind.String: {
        const units: Units = (this.wide ?? this.narrow).subarray(0, this.unitCount);
        [this.wide, this.unitCount] = [undefined, 0];
        return { kind: 'strings', length, text: { lengths: sizes, units } };
      }
      case Kind.Array:
        return {
          kind: 'lists',
          length,
          form: 'array',
          lengths: sizes,
          fields: [this.elements?.take() ?? vectorOf([])],
        };
      case Kind.Object: {
        const [keys, fields] = [[...this.keys], this.fields.map((field) => field.take())];
        const layouts = compacted(sizes, this.layouts.length).map((index) => this.layouts[index]);
        const layoutOf = layouts.length > 1 ? sizes : undefined;
        return { kind: 'records', length, prototype: Object.prototype, keys, layouts, layoutOf, fields };
      }
    }
  }

  private grow(): void {
    const { length } = this;
    [this.kinds, this.numbers, this.sizes] = [
      grown(this.kinds, length),
      grown(this.numbers, length),
      grown(this.sizes, length),
    ];
  }
}
