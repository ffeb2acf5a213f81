import type { VNode } from 'preact';
import type { ApplicationStart, ShownSetting } from '../../status/records.js';
import { useView } from '../data.js';
import { Figure, Loaded, Section } from '../parts/basics.js';
import { Table, type Column } from '../parts/table.js';

const COLUMNS: Column<ShownSetting>[] = [
  { heading: 'Setting', cell: ({ key }) => <code class="key">{key}</code> },
  { heading: 'Value', kind: 'grows', cell: ({ value }) => <bdi class="name">{value}</bdi> },
];

export function Settings(): VNode {
  return (
    <Loaded answer={useView<ApplicationStart>('settings')}>
      {({ settings, firesteelVersion, nodeVersion, platform, host, user }) => (
        <>
          <dl class="figures">
            <Figure label="Firesteel">{firesteelVersion}</Figure>
            <Figure label="Node" note={platform}>
              {nodeVersion}
            </Figure>
            <Figure label="Driver's host">{host}</Figure>
            <Figure label="User">{user}</Figure>
          </dl>
          <Section title="Given" aside="Values that may be secret are hidden">
            <Table rows={settings.filter(({ isDefault }) => !isDefault)} columns={COLUMNS} />
          </Section>
          <Section title="Defaults">
            <Table rows={settings.filter(({ isDefault }) => isDefault)} columns={COLUMNS} />
          </Section>
        </>
      )}
    </Loaded>
  );
}
