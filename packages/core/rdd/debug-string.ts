import { formatPosition } from '../closures/positions.js';
import { dependenciesOf, type RddNode } from './node.js';

/** Deeper stages are still listed, but no further to the right. */
const INDENT_LEVELS_MAX = 40;

/** The lineage as Spark draws it: each `+-` begins the stage on the far side of a shuffle. */
export function debugString(root: RddNode): string {
  const lines: string[] = [];
  const seen = new Set<RddNode>();
  const stack = [{ node: root, depth: 0, beginsStage: true }];
  for (let entry = stack.pop(); entry; entry = stack.pop()) {
    const { node, depth, beginsStage } = entry;
    const indent = '   '.repeat(Math.min(depth, INDENT_LEVELS_MAX));
    const lead = beginsStage ? `${depth > 0 ? `${indent.slice(2)}+-` : ''}(${node.numPartitions})` : `${indent} | `;
    const notes = [
      node.recipe.shuffle?.parent && 'shuffle',
      node.storage !== 'NONE' && node.storage,
      node.checkpoint?.making.isDone && 'checkpointed',
      seen.has(node) && 'as above',
    ].filter(Boolean);
    const label = node.label === undefined ? '' : `${node.label} `;
    lines.push(
      `${lead} ${label}${node.name}[${node.id}] at ${formatPosition(node.site)}${notes.length > 0 ? ` [${notes.join(', ')}]` : ''}`,
    );
    if (seen.has(node)) continue;
    seen.add(node);
    const crossesShuffle = node.recipe.shuffle !== undefined;
    for (const source of dependenciesOf(node.recipe).toReversed()) {
      stack.push({ node: source, depth: depth + Number(crossesShuffle), beginsStage: crossesShuffle });
    }
  }
  return lines.join('\n');
}
