/** The driver's time zone and locale, as the environment variables that give another Node process the same. */

export function currentTimeZone(): string {
  const zone = new Intl.DateTimeFormat().resolvedOptions().timeZone as string | undefined;
  // A POSIX rule such as `UTC+3` has no name.
  return zone === undefined || /^(Etc\/Unknown$|[+-])/.test(zone) ? (process.env.TZ ?? 'UTC') : zone;
}

/** Of the variables that Node takes its locale from, LC_MESSAGES changes least for the programs that a task starts. */
export function surroundings(given: Readonly<Record<string, string>>): Record<string, string> {
  const { baseName } = new Intl.Locale(new Intl.DateTimeFormat().resolvedOptions().locale);
  return { TZ: currentTimeZone(), LC_MESSAGES: given.LANG ?? `${baseName.replaceAll('-', '_')}.UTF-8` };
}
