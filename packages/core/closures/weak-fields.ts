/**
 * Private fields that are kept in a WeakMap by instance, as compilers write #private for older targets. On executors
 * such a map keeps each entry on the instance, under a symbol, where it is copied and compared like any other field.
 */

export class FieldMap extends WeakMap<object, unknown> {
  constructor(private readonly field: symbol) {
    super();
  }

  override has(instance: object): boolean {
    return super.has(instance) || Object.hasOwn(Object(instance) as object, this.field);
  }

  override get(instance: object): unknown {
    // The map itself holds what was set on a frozen instance.
    if (super.has(instance)) return super.get(instance);
    return Object.getOwnPropertyDescriptor(Object(instance), this.field)?.value;
  }

  override set(instance: object, value: unknown): this {
    return Reflect.defineProperty(instance, this.field, { value, writable: true, configurable: true })
      ? this
      : super.set(instance, value);
  }

  override delete(instance: object): boolean {
    return this.has(instance) && (super.delete(instance) || Reflect.deleteProperty(instance, this.field));
  }
}

export class FieldSet extends WeakSet<object> {
  private readonly marks: FieldMap;

  constructor(field: symbol) {
    super();
    this.marks = new FieldMap(field);
  }

  override has(instance: object): boolean {
    return this.marks.has(instance);
  }

  override add(instance: object): this {
    this.marks.set(instance, true);
    return this;
  }

  override delete(instance: object): boolean {
    return this.marks.delete(instance);
  }
}
