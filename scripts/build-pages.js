export async function buildPages() {}
