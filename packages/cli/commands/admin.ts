import { Option, type Command } from 'commander';
import { loadSecurity, type SecurityOptions } from '../../cluster/security.js';
import { FiresteelError } from '../../core/errors.js';
import { DEFAULT_MASTER_URL, masterAddress, withSecurityOptions } from '../options.js';
import { formatStatus } from '../status-text.js';

interface AdminFlags extends SecurityOptions {
  readonly master: string;
  readonly json?: boolean;
}

export function addAdminCommands(program: Command): void {
  const status = withMasterOption(program.command('status'))
    .description("Show a cluster's workers, applications and submitted programs.")
    .argument('[id]', 'show only this application or submission')
    .option('--json', 'print JSON');
  withSecurityOptions(status, 'client').action(showStatus);

  const kill = withMasterOption(program.command('kill'))
    .description('End an application or a submitted program.')
    .argument('<id>', 'its id, as `firesteel status` shows it');
  withSecurityOptions(kill, 'client').action(async (id: string, flags: AdminFlags) => {
    const { administer } = await import('../../cluster/admin.js');
    await administer(flags.master, loadSecurity(flags), { kind: 'kill', id }, 'done');
    process.stdout.write(`Killed ${id}.\n`);
  });
}

function withMasterOption(command: Command): Command {
  const option = new Option('--master <url>', "the master's URL").env('MASTER').argParser(masterAddress);
  return command.addOption(option.default(masterAddress(DEFAULT_MASTER_URL), DEFAULT_MASTER_URL));
}

async function showStatus(id: string | undefined, flags: AdminFlags): Promise<void> {
  const { administer } = await import('../../cluster/admin.js');
  const all = await administer(flags.master, loadSecurity(flags), { kind: 'status' }, 'status');
  const wanted = <T extends { id: string }>(entries: T[]): T[] =>
    entries.filter((entry) => id === undefined || entry.id === id);
  const status = {
    workers: wanted(all.workers),
    applications: wanted(all.applications),
    submissions: wanted(all.submissions),
  };
  if (id !== undefined && Object.values(status).flat().length === 0) {
    throw new FiresteelError(`The master knows nothing with the id ${id}. Leave the id out to list them all.`);
  }
  process.stdout.write(flags.json ? `${JSON.stringify(status, null, 2)}\n` : formatStatus(status, id !== undefined));
}
