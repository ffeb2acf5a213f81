/** Lines that stay at the foot of the terminal, and get out of the way of whatever the program prints. */

type Write = (chunk: string | Uint8Array, ...rest: never[]) => boolean;

const NEWLINE = 0x0a;

class Screen {
  /** Several contexts in one process each have their own. */
  private readonly linesByOwner = new Map<object, readonly string[]>();
  private readonly restorers: (() => void)[] = [];
  private writeDirectly: Write = () => true;
  private shownCount = 0;
  /** The program has left the cursor in the middle of a line, as at a prompt. Drawing would wipe that line. */
  private isMidLine = false;

  join(owner: object): void {
    if (this.linesByOwner.size === 0) {
      this.writeDirectly = process.stderr.write.bind(process.stderr);
      for (const stream of [process.stdout, process.stderr]) if (stream.isTTY) this.intercept(stream);
      process.on('exit', this.erase);
    }
    this.linesByOwner.set(owner, []);
  }

  leave(owner: object): void {
    this.erase();
    if (!this.linesByOwner.delete(owner) || this.linesByOwner.size > 0) return;
    for (const restore of this.restorers.splice(0)) restore();
    process.off('exit', this.erase);
  }

  /** Each line must fit the terminal's width. */
  show(owner: object, lines: readonly string[]): void {
    this.linesByOwner.set(owner, lines);
    const all = this.isMidLine ? [] : [...this.linesByOwner.values()].flat();
    if (all.length === 0) return this.erase();
    // In one write, and over the old lines, so that nothing flickers.
    this.writeDirectly(`${this.toFirstLine()}${all.join('\x1b[K\n')}\x1b[J`);
    this.shownCount = all.length;
  }

  private readonly erase = (): void => {
    if (this.shownCount > 0) this.writeDirectly(`${this.toFirstLine()}\x1b[J`);
    this.shownCount = 0;
  };

  private toFirstLine(): string {
    return this.shownCount > 1 ? `\r\x1b[${this.shownCount - 1}A` : '\r';
  }

  private intercept(stream: { write: Write }): void {
    const { write } = stream;
    const intercepting: Write = (chunk, ...rest) => {
      this.erase();
      if (chunk?.length > 0) this.isMidLine = chunk.at(-1) !== '\n' && chunk.at(-1) !== NEWLINE;
      return write.call(stream, chunk, ...rest);
    };
    stream.write = intercepting;
    this.restorers.push(() => void (stream.write === intercepting && (stream.write = write)));
  }
}

export const screen = new Screen();
