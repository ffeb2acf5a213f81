/** The longest that a message waits for company. */
const WAIT_MS = 5;

/** Gathers messages, in order, to be sent together: waking the other side costs more than most messages do. */
export class Outbox<T> {
  private messages: T[] = [];
  private timer: NodeJS.Timeout | undefined;
  private isDue = false;

  constructor(private readonly sendAll: (messages: T[]) => void) {}

  /** It leaves at the end of this turn, or with `canWait`, with the next that cannot. */
  add(message: T, canWait = false): void {
    this.messages.push(message);
    if (this.isDue) return;
    if (canWait) return void (this.timer ??= setTimeout(this.flush, WAIT_MS).unref());
    this.isDue = true;
    process.nextTick(this.flush);
  }

  readonly flush = (): void => {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.isDue = false;
    if (this.messages.length > 0) this.sendAll(this.messages.splice(0));
  };
}
