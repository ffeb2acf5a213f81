import { cpSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Service } from './compose-file.js';
import { run } from './processes.js';

export const BASE_IMAGE = 'localhost/firesteel-test-base';

/** Images and containers, all kept in one folder. It needs no daemon and no registry. */
export class Images {
  constructor(private readonly folder: string) {
    mkdirSync(join(folder, 'tmp'), { recursive: true });
  }

  buildah(...args: string[]) {
    const storage = ['--root', join(this.folder, 'root'), '--runroot', join(this.folder, 'run')];
    return ['env', `TMPDIR=${join(this.folder, 'tmp')}`, 'buildah', '--storage-driver', 'vfs', ...storage, ...args];
  }

  /** Resolves to a new container's name. */
  async instantiate(image: string) {
    return (await run(this.buildah('from', '--pull-never', image))).trim();
  }

  /** A stand-in for Node's own image: a minimal Debian with this machine's Node, npm and package sources. */
  async makeBase() {
    const container = await this.instantiate('scratch');
    const root = (await run(this.buildah('mount', container))).trim();
    await installDebian(root);
    await installNode(root);
    const path = 'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
    await run(this.buildah('config', '--env', path, container));
    await run(this.buildah('commit', '--quiet', '--rm', container, BASE_IMAGE));
  }

  async build({ image, build }: Service) {
    const { context, dockerfile, args } = build!;
    const buildArgs = Object.entries(args).flatMap((pair) => ['--build-arg', pair.join('=')]);
    const file = join(context, dockerfile);
    await run(
      this.buildah('bud', '--isolation', 'chroot', '--pull-never', ...buildArgs, '-f', file, '-t', image, context),
    );
  }

  async inspect(image: string) {
    const { OCIv1, Manifest } = JSON.parse(await run(this.buildah('inspect', '--type', 'image', image)));
    const layerBytes: number[] = JSON.parse(Manifest).layers.map(({ size }: { size: number }) => size);
    return { config: OCIv1.config as { User: string; Entrypoint: string[]; Cmd: string[] }, layerBytes };
  }
}

async function installDebian(root: string) {
  const ready = process.env.FIRESTEEL_TEST_DEBIAN;
  if (ready) return run(['cp', '-a', `${ready}/.`, root]);
  const release = (await run(['sh', '-c', '. /etc/os-release && echo "$VERSION_CODENAME"'])).trim();
  const mirrors = await run(['apt-get', 'indextargets', '--format', '$(REPO_URI)', `Codename: ${release}`]);
  await run(['debootstrap', '--variant=minbase', release, root, ...mirrors.split('\n').filter(Boolean).slice(0, 1)]);
  await run(['chroot', root, 'apt-get', 'clean']);
}

async function installNode(root: string) {
  const npm = realpathSync((await run(['sh', '-c', 'command -v npm'])).trim());
  cpSync(process.execPath, join(root, 'usr/local/bin/node'));
  await run(['cp', '-a', dirname(dirname(npm)), join(root, 'usr/local/lib/npm')]);
  await run(['ln', '-s', '../lib/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm')]);

  const setting = async (name: string) => (await run(['npm', 'config', 'get', name])).trim().replace(/^null$/, '');
  const settings = [`registry=${await setting('registry')}`];
  const authorities = (await setting('cafile')) || process.env.NODE_EXTRA_CA_CERTS;
  if (authorities) {
    cpSync(authorities, join(root, 'root/authorities.pem'), { dereference: true });
    settings.push('cafile=/root/authorities.pem');
  }
  writeFileSync(join(root, 'root/.npmrc'), `${settings.join('\n')}\n`);
}
