import { execFileSync, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';

export type Namespace = Awaited<ReturnType<Network['isolated']>>;

/** A bridge and its hosts. Each namespace is nameless and held by a process, so none can clash or be left behind. */
export class Network {
  private readonly subnet = `10.${randomInt(1, 250)}.${randomInt(256)}`;
  private readonly releases: (() => Promise<unknown>)[] = [];
  private bridge!: Namespace;
  private hostCount = 0;

  /** `hostsFile` stands in for Docker's name server. */
  constructor(readonly hostsFile: string) {}

  async open() {
    this.name('127.0.0.1', 'localhost');
    this.bridge = await this.isolated();
    this.bridge.ip('link add bridge0 up type bridge');
  }

  /** A namespace with loopback alone. */
  async isolated() {
    const holder = spawn('unshare', ['--net', 'sh', '-c', 'echo && exec cat'], { stdio: ['pipe', 'pipe', 'inherit'] });
    const exited = once(holder, 'exit');
    this.releases.push(() => (holder.stdin.end(), exited));
    await Promise.race([once(holder.stdout, 'data'), exited]);
    const enter = ['nsenter', `--net=/proc/${holder.pid}/ns/net`];
    const ip = (command: string) => execFileSync(enter[0], [enter[1], 'ip', ...command.split(' ')]);
    ip('link set lo up');
    return { enter, ip, pid: holder.pid!, address: '127.0.0.1' };
  }

  /** A namespace on the bridge. With `onlyPeer`, it has a route to that address and to no other. */
  async join(names: string[], onlyPeer?: string): Promise<Namespace> {
    const number = ++this.hostCount;
    const address = `${this.subnet}.${number}`;
    const host = await this.isolated();
    this.bridge.ip(`link add host${number} type veth peer name eth0 netns ${host.pid}`);
    this.bridge.ip(`link set host${number} master bridge0 up`);
    host.ip(`address add ${onlyPeer ? `${address} peer ${onlyPeer}` : `${address}/24`} dev eth0`);
    host.ip('link set eth0 up');
    for (const name of names) this.name(address, name);
    return { ...host, address };
  }

  async close() {
    await Promise.all(this.releases.map((release) => release()));
  }

  private name(address: string, name: string) {
    appendFileSync(this.hostsFile, `${address} ${name}\n`);
  }
}
