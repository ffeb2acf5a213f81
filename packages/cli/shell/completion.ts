/** Tab completion of a chain of names such as `sc.textF`. It calls no function, so it starts no job. */

export function complete(line: string, root: object = globalThis): [choices: string[], typed: string] {
  const [, chain, typed] = /(?<![\w$.)\]'"`])((?:[\w$]+\.)*)([\w$]*)$/.exec(line) ?? [];
  if (chain === undefined || chain + typed === '') return [[], ''];
  let owner: unknown = root;
  try {
    for (const name of chain.split('.').slice(0, -1)) owner = Reflect.get(Object(owner) as object, name);
  } catch {
    return [[], typed];
  }
  const names = new Set<string>();
  for (
    let link = owner ?? null;
    link !== null && link !== Object.prototype;
    link = Object.getPrototypeOf(link) as object | null
  ) {
    // The indices of an array are no names, and may be millions.
    const isList =
      (Array.isArray(link) && link !== Array.prototype) || ArrayBuffer.isView(link) || typeof link === 'string';
    for (const name of isList ? [] : Object.getOwnPropertyNames(link)) names.add(name);
  }
  return [[...names].filter((name) => name.startsWith(typed) && name !== 'constructor').sort(), typed];
}
