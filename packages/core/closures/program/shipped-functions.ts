import type { AnyNode } from 'acorn';
import { getOrCreate } from '../../collections.js';
import type { Position } from '../inspector.js';
import type { ParsedScript } from './parsed-script.js';

/** Where the functions that an application has sent to executors were written. */
export class ShippedFunctions {
  private readonly positions = new Map<string, Map<string, Position>>();
  private readonly nodes = new WeakMap<Position, AnyNode | null>();

  add(position: Position): void {
    const inScript = getOrCreate(this.positions, position.url, () => new Map<string, Position>());
    getOrCreate(inScript, `${position.line}:${position.column}`, () => position);
  }

  /** Whether `node` is part of one of them. */
  enclose(script: ParsedScript, node: AnyNode): boolean {
    return [...(this.positions.get(script.url)?.values() ?? [])].some((position) => {
      const fn = getOrCreate(this.nodes, position, () => script.functionAt(position) ?? null);
      return fn !== null && fn.start <= node.start && node.end <= fn.end;
    });
  }
}
