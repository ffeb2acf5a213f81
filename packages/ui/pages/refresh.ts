/** Keeps a page that is drawn on the server up to date. It is left alone while nothing changes, so text stays selected. */
const REFRESH_MS = 2000;

async function refresh(): Promise<void> {
  const response = await fetch(location.origin + location.pathname);
  const fresh = new DOMParser().parseFromString(await response.text(), 'text/html').querySelector('main');
  const shown = document.querySelector('main');
  if (!fresh) throw new Error(`The server answered ${response.status}.`);
  if (fresh.innerHTML !== shown?.innerHTML && !getSelection()?.toString()) shown?.replaceWith(fresh);
}

for (;;) {
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  if (document.hidden) continue;
  const isAnswered = await refresh().then(
    () => true,
    () => false,
  );
  document.getElementById('offline')?.toggleAttribute('hidden', isAnswered);
}

export {};
