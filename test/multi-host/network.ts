/** Hosts in network namespaces of their own, on a bridge that is in one more. Nothing touches the machine's network. */
import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';

const run = (command: string, input?: string) =>
  void execFileSync(command.split(' ')[0], command.split(' ').slice(1), { input, stdio: 'pipe' });

/** Why these tests cannot run here, if they cannot. */
export function missingForNamespaces() {
  if (process.platform !== 'linux' || process.getuid?.() !== 0) return 'needs root on Linux';
  if (spawnSync('ip', ['-V']).status !== 0 || spawnSync('nft', ['-v']).status !== 0)
    return 'needs iproute2 and nftables';
  return spawnSync('unshare', ['--net', 'true']).status === 0
    ? undefined
    : 'needs the right to make network namespaces';
}

export class Host {
  constructor(
    private readonly namespace: string,
    readonly address: string,
  ) {}

  /** The command, to be run on this host. */
  command(...words: string[]) {
    return ['ip', 'netns', 'exec', this.namespace, ...words];
  }

  /** Drops every packet that no rule accepts. Traffic within the host always passes. */
  firewall(rules: { input?: string; output?: string } = {}) {
    const chain = (hook: 'input' | 'output', loopback: string) =>
      `chain ${hook} { type filter hook ${hook} priority 0; policy drop; ${loopback} lo accept; ${rules[hook] ?? ''} }`;
    run(
      this.command('nft', '-f', '-').join(' '),
      `table inet wall {\n${chain('input', 'iif')}\n${chain('output', 'oif')}\n}`,
    );
  }

  heal() {
    run(this.command('nft', 'flush', 'ruleset').join(' '));
  }
}

export class Network {
  private readonly prefix = `fst${randomBytes(3).toString('hex')}`;
  private readonly namespaces: string[] = [];
  private readonly hub = this.namespace('hub');

  constructor() {
    run(`ip -n ${this.hub} link add name br0 up type bridge`);
  }

  addHost(name: string) {
    const namespace = this.namespace(name);
    const address = `10.77.0.${this.namespaces.length}`;
    run(`ip -n ${this.hub} link add name to-${name} type veth peer name eth0 netns ${namespace}`);
    run(`ip -n ${this.hub} link set to-${name} master br0 up`);
    run(`ip -n ${namespace} -batch -`, `address add ${address}/24 dev eth0\nlink set eth0 up\nlink set lo up\n`);
    return new Host(namespace, address);
  }

  /** The processes that are still inside. */
  processes() {
    return this.namespaces.flatMap((namespace) =>
      execFileSync('ip', ['netns', 'pids', namespace], { encoding: 'utf8' }).split('\n').filter(Boolean).map(Number),
    );
  }

  remove() {
    for (const namespace of this.namespaces) run(`ip netns delete ${namespace}`);
  }

  private namespace(name: string) {
    const namespace = `${this.prefix}-${name}`;
    run(`ip netns add ${namespace}`);
    this.namespaces.push(namespace);
    return namespace;
  }
}
