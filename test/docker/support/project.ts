import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { readComposeFile, type Service } from './compose-file.js';
import { Container } from './container.js';
import { canLimit, controlGroup } from './control-group.js';
import { BASE_IMAGE, Images } from './images.js';
import { Network, type Namespace } from './network.js';
import { killAll, run, start } from './processes.js';

/** Does what `docker compose` does with a Compose file, with buildah and namespaces for an engine. */
export class Project {
  readonly images: Images;
  services!: Record<string, Service>;
  readonly containers: Record<string, Container[]> = {};
  private readonly network: Network;
  private readonly controlGroups: ReturnType<typeof controlGroup>[] = [];

  constructor(private readonly folder: string) {
    this.images = new Images(join(folder, 'images'));
    this.network = new Network(join(folder, 'hosts'));
  }

  async build(file: string) {
    this.services = await readComposeFile(file, { FIRESTEEL_BASE_IMAGE: BASE_IMAGE });
    await this.images.makeBase();
    for (const service of Object.values(this.services)) if (service.build) await this.images.build(service);
  }

  async up() {
    await this.network.open();
    for (const [name, { profiles }] of Object.entries(this.services))
      if (profiles.length === 0) await this.startService(name);
  }

  /** Adds a container to a service, without starting it. */
  async create(serviceName: string, service = this.services[serviceName], namespace?: Namespace) {
    const { config } = await this.images.inspect(service.image);
    const instance = await this.images.instantiate(service.image);
    const hostname = service.hostname ?? randomBytes(6).toString('hex');
    const host =
      namespace ??
      (await (service.network_mode ? this.network.isolated() : this.network.join([serviceName, hostname])));
    const group = service.deploy && canLimit() ? controlGroup(service.deploy.resources.limits) : undefined;
    if (group) this.controlGroups.push(group);
    const mounts = [`${this.network.hostsFile}:/etc/hosts:ro`];
    for (const volume of service.volumes) {
      const source = volume.type === 'bind' ? volume.source : await this.namedVolume(volume, instance);
      mounts.push(`${source}:${volume.target}:${volume.read_only ? 'ro' : 'rw'}`);
    }
    const options = [
      ...['--isolation', 'chroot', '--no-hosts', '--hostname', hostname, '--workingdir', service.working_dir],
      ...['--user', service.user ?? config.User],
      ...Object.entries(service.environment).flatMap((pair) => ['--env', pair.join('=')]),
      ...service.cap_drop.flatMap((capability) => ['--cap-drop', capability]),
      ...mounts.flatMap((mount) => ['--volume', mount]),
    ];
    const container = new Container({
      name: hostname,
      service,
      namespace: host,
      entrypoint: service.entrypoint ?? config.Entrypoint,
      enter: [...(group?.enter ?? []), ...host.enter],
      inside: this.images.buildah('run', ...options, instance, '--'),
    });
    (this.containers[serviceName] ??= []).push(container);
    return container;
  }

  /** Replaces a service's one container with a new one at the same address. Only its volumes carry over. */
  async recreate(serviceName: string) {
    const [old] = this.containers[serviceName].splice(0);
    return this.create(serviceName, this.services[serviceName], old.namespace);
  }

  /** A host that has a service's published ports on its loopback, and no route to any other container. */
  async outside(serviceName: string) {
    const [{ address }] = this.containers[serviceName];
    const { enter } = await this.network.join([], address);
    for (const { host, published, target } of this.services[serviceName].ports) {
      const script = join(import.meta.dirname, 'publish-port.js');
      const { output } = start([process.execPath, script, host, published, address, target], enter);
      await vi.waitFor(() => expect(output.stdout, output.stderr).toContain('listening'), 30_000);
    }
    return (...command: string[]) => start(command, enter);
  }

  async down() {
    await killAll();
    await this.network.close();
    await Promise.all(this.controlGroups.map((group) => group.remove()));
  }

  private async startService(name: string) {
    if (this.containers[name]) return;
    const { depends_on, deploy } = this.services[name];
    for (const [other, { condition }] of Object.entries(depends_on)) {
      await this.startService(other);
      for (const container of this.containers[other]) {
        await (condition === 'service_healthy' ? container.untilHealthy() : container.main.succeeded());
      }
    }
    for (let count = 0; count < (deploy?.replicas ?? 1); count++) (await this.create(name)).start();
  }

  /** As in Docker, a new volume takes the content and the owner of the image's folder that it first covers. */
  private async namedVolume({ source, target }: Service['volumes'][number], instance: string) {
    const folder = join(this.folder, `volume-${source}`);
    if (existsSync(folder)) return folder;
    const covered = join((await run(this.images.buildah('mount', instance))).trim(), target);
    if (existsSync(covered)) await run(['cp', '-a', covered, folder]);
    else mkdirSync(folder, { mode: 0o755 });
    return folder;
  }
}
