import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Link } from '../../packages/core/link.js';

function end() {
  const [written, received, closed]: [Buffer[], unknown[], string[]] = [[], [], []];
  const stream = new Duplex({ read() {}, write: (chunk, _, done) => (written.push(chunk), done()) });
  const link = new Link(stream, {
    onMessage: (message) => received.push(message),
    onClose: (reason) => closed.push(reason),
    answers: {},
  });
  return { link, stream, written, received, closed };
}

test('messages with bytes of any size arrive whole and in order, however the stream is cut', async () => {
  const bytes = fc
    .tuple(fc.constantFrom(0, 10, 65_535, 65_536, 200_001), fc.string({ minLength: 3 }))
    .map(([length, pattern]) => Buffer.alloc(length, pattern));
  const message = fc.record({ type: fc.constant('news'), first: bytes, inner: fc.record({ second: bytes }) });
  const cuts = fc.array(fc.constantFrom(1, 3, 50, 65_536, 1_000_000), { maxLength: 6 });
  const asText = (value) =>
    JSON.stringify(value, function (key, field) {
      return this[key] instanceof Uint8Array ? Buffer.from(this[key]).toString('base64') : field;
    });
  const property = fc.asyncProperty(fc.array(message, { maxLength: 4 }), cuts, async (messages, lengths) => {
    const [sender, receiver] = [end(), end()];
    for (const each of messages) sender.link.send(each);
    await sender.link.flushed();
    const wire = Buffer.concat(sender.written);
    for (let at = 0, turn = 0; at < wire.length; turn++)
      receiver.stream.emit('data', wire.subarray(at, (at += lengths[turn % (lengths.length + 1)] ?? 30_000)));
    await nextTurn();
    expect(receiver.closed).toEqual([]);
    expect(asText(receiver.received) === asText(messages)).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});
