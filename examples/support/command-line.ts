/** Reads an example's arguments. Every example takes --help and --json. */
import { parseArgs, type ParseArgsConfig } from 'node:util';

const COMMON = { help: { type: 'boolean' }, json: { type: 'boolean' } } as const;

type Options = NonNullable<ParseArgsConfig['options']>;
type Parsed<T extends Options> = ReturnType<typeof parseArgs<{ options: T & typeof COMMON; allowPositionals: true }>>;

export function commandLine<const T extends Options>(
  usage: string,
  own: T,
): { options: Parsed<T>['values']; positionals: string[] } {
  const help = `Usage: firesteel run-example [submit options] ${usage}`;
  try {
    const { values, positionals } = parseArgs({ options: { ...own, ...COMMON }, allowPositionals: true });
    if (!('help' in values)) return { options: values, positionals };
    console.log(help);
    process.exit(0);
  } catch (error) {
    fail(`${(error as Error).message.split('. ')[0]}. Options such as --master go before the example's name.\n${help}`);
  }
}

export function wholeNumber(name: string, text: string): number {
  const number = Number(text);
  return Number.isSafeInteger(number) && number > 0
    ? number
    : fail(`${name} must be a whole number above 0, not "${text}".`);
}

export function anyNumber(name: string, text: string): number {
  const number = Number(text);
  const isExact = !/^[+-]?\d+$/.test(text) || !Number.isFinite(number) || BigInt(text) === BigInt(number);
  return text.trim() !== '' && Number.isFinite(number) && isExact
    ? number
    : fail(`${name} must be a number, within 2^53 if it is whole, not "${text}".`);
}

export function fail(message: string): never {
  console.error(`error: ${message}`);
  process.exit(2);
}
