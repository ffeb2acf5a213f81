const SECRET_KEY = /secret(?!File)|passw(or)?d|token|credential|(access|api|private)[._-]?key/i;

/** The password in `scheme://user:password@host` or in `...?password=...`. */
const SECRET_PART = /(?<=:\/\/[^\s/:@]{0,200}:)[^\s/]+(?=@)|(?<=(?:secret|password|token)=)[^\s&;]+/gi;

/** A setting's value as logs and pages may show it. */
export function shownValue(key: string, value: string): string {
  return SECRET_KEY.test(key) ? '(hidden)' : value.replace(SECRET_PART, '(hidden)');
}
