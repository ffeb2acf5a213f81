/** The state that instances of the user's classes keep out of sight: #private fields, and entries in WeakMaps. */
import { types } from 'node:util';
import { ERROR_TYPES, Unencodable } from '../codec/graph-format.js';
import { getOrCreate } from '../collections.js';
import { valueClassOf } from '../values/value-classes.js';
import { accessAt, type Site } from './access.js';
import { analyse, sourceOf } from './analysis.js';
import { DRIVER_ONLY, privateKey } from './format.js';
import { internalsOf, privateFieldsOf, visibleVariables, type AnyFunction } from './inspector.js';
import { hiddenState, isObjectLike, libraryClassId, ownerOf } from './modules.js';
import { isNodeInternal, type References } from './references.js';
import { isFunctionNode, staticKey } from './syntax.js';

/** Built-in classes whose state the codec can copy, and which a user's class may therefore extend. */
const COPYABLE_BASES = new Set<unknown>([Object, Array, Map, Set, Date, RegExp, AggregateError, ...ERROR_TYPES]);

/** Starts the names of the symbols. They are in stored records, and must not be taken for #private fields. */
const WEAK_FIELD = 'weak field ';

type Weak = WeakMap<object, unknown> | WeakSet<object>;

interface Fields {
  /** Of #private fields. */
  readonly names: string[];
  readonly weak: Weak[];
}

export class PrivateState {
  private readonly byPrototype = new WeakMap<object, Fields>();
  private readonly weakByClass = new WeakMap<AnyFunction, Weak[]>();
  private readonly keys = new WeakMap<object, symbol>();

  constructor(private readonly references: References) {}

  /** Throws unless instances with this prototype can be copied. */
  checkCopyable(prototype: object): void {
    if (DRIVER_ONLY in prototype) throw new Unencodable(...(prototype[DRIVER_ONLY] as [string, string]));
    const { names } = this.fieldsOf(prototype);
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated === undefined) return;
    throw new Unencodable(`an instance of two classes that both have #${repeated}`, 'Rename one of the two fields.');
  }

  hasPrivateNames(prototype: object): boolean {
    return this.fieldsOf(prototype).names.length > 0;
  }

  /** Under the symbols that hold them on executors. */
  read(instance: object): [symbol, unknown][] {
    const isClass = typeof instance === 'function';
    const { names, weak } = isClass
      ? { names: [], weak: [] }
      : this.fieldsOf(Object.getPrototypeOf(instance) as object);
    const fields = isClass || names.length > 0 ? privateFieldsOf(instance) : [];
    return [
      ...fields.map(([name, value]): [symbol, unknown] => [privateKey(name.slice(1)), value]),
      ...weak
        .filter((map) => map.has(instance))
        .map((map): [symbol, unknown] => [this.keys.get(map) as symbol, 'get' in map ? map.get(instance) : true]),
    ];
  }

  /** Puts a field back into its WeakMap. Returns false if `key` stands for none. */
  write(instance: object, key: symbol, value: unknown): boolean {
    const prototype = Object.getPrototypeOf(instance) as object | null;
    const map =
      prototype &&
      key.description?.startsWith(WEAK_FIELD) &&
      this.fieldsOf(prototype).weak.find((each) => this.keys.get(each) === key);
    if (!map) return false;
    if ('set' in map) map.set(instance, value);
    else map.add(instance);
    // Keys are compared on the driver too.
    return Reflect.defineProperty(instance, key, { value, writable: true, configurable: true });
  }

  /** The symbol that stands for a WeakMap or WeakSet, if a class that has been seen keeps a field in it. */
  keyOf(weak: object): symbol | undefined {
    return this.keys.get(weak);
  }

  /** Notes the WeakMaps and WeakSets in which one of the user's classes keeps fields. */
  learn(type: AnyFunction): Weak[] {
    return getOrCreate(this.weakByClass, type, () => {
      if (!/\(this\b/.test(sourceOf(type))) return [];
      const names = [...analyse(type).variables].filter(([, { sites }]) => holdsFields(sites)).map(([name]) => name);
      const variables = names.length > 0 ? visibleVariables(type) : {};
      return names.flatMap((name) => {
        const weak = variables[name];
        if (!types.isWeakMap(weak) && !types.isWeakSet(weak)) return [];
        getOrCreate(this.keys, weak, () => Symbol.for(`${WEAK_FIELD}${type.name}.${name}`));
        return [weak];
      });
    });
  }

  /** Of the user's classes along a prototype chain. Throws if the chain has state that cannot be read. */
  private fieldsOf(prototype: object): Fields {
    return getOrCreate(this.byPrototype, prototype, () => {
      const fields: Fields = { names: [], weak: [] };
      if (valueClassOf(prototype)?.stored) return fields;
      for (let link: unknown = prototype; isObjectLike(link); link = Object.getPrototypeOf(link)) {
        const type = ownerOf(link);
        if (!type && Symbol.iterator in link && 'next' in link) throw hiddenState('iterator');
        if (!type || COPYABLE_BASES.has(type)) continue;
        const internals = internalsOf(type);
        if (isNodeInternal(internals)) throw hiddenState(prototype.constructor.name);
        const reference = this.references.ofFunction(type, internals);
        if (reference) libraryClassId(type, reference);
        else fields.weak.push(...this.learn(type));
        if (!reference && sourceOf(type).includes('#')) fields.names.push(...analyse(type).privateNames);
      }
      return fields;
    });
  }
}

/** Whether `this` is entered into the map. A method that first asks whether it is there is filling a cache. */
function holdsFields(sites: readonly Site[]): boolean {
  const methodAround = (site: Site): unknown =>
    site.findLast((node) => isFunctionNode(node) && node.type !== 'ArrowFunctionExpression');
  return sites.some((site) => {
    const { keys, call, site: outer } = accessAt(site);
    const user = outer[outer.length - 2];
    // A compiler's helper, as in `__privateAdd(this, _name)`.
    if (user.type === 'CallExpression' && keys.length === 0) return user.arguments[0]?.type === 'ThisExpression';
    if (call?.arguments[0]?.type !== 'ThisExpression' || !/^(set|add)$/.test(keys.join())) return false;
    const asks = (other: Site): boolean => {
      const member = other[other.length - 2];
      return (
        member.type === 'MemberExpression' &&
        /^(has|get)$/.test(staticKey(member) ?? '') &&
        methodAround(other) === methodAround(site)
      );
    };
    const isConstructor = site.some((node) => node.type === 'MethodDefinition' && node.kind === 'constructor');
    return isConstructor || !sites.some(asks);
  });
}
