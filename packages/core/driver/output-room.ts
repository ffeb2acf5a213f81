/** Node queues without limit what a pipe's reader has not taken, so tasks that print have to wait for this. */
export async function roomForOutput(): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) {
    // Unlike `drain`, a write's callback also comes when the reader has gone.
    if (stream.writableNeedDrain) await new Promise((resolve) => stream.write('', resolve));
  }
}
