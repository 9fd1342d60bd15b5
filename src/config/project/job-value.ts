import { isAbsent, type Tree } from './tree.js';

/**
 * A Kubernetes Job's template as plain values. Each text goes through `convert`, except in a container's `command` and
 * `args`, whose variables belong to the container.
 */
export function jobValue(tree: Tree, convert: (text: string) => string): unknown {
  if (tree.kind === 'list') return tree.items.map((item) => jobValue(item, convert));
  if (tree.kind === 'map') {
    const members = [...tree.members].filter(([, member]) => !isAbsent(member));
    return Object.fromEntries(
      members.map(([key, member]) => [key, jobValue(member, key === 'command' || key === 'args' ? String : convert)]),
    );
  }
  if (typeof tree.value === 'string') return convert(tree.value);
  // Kubernetes reads YAML 1.1, where a file mode such as 0400 is octal.
  return typeof tree.value === 'number' && /^0[0-7]+$/.test(tree.text) ? Number.parseInt(tree.text, 8) : tree.value;
}
