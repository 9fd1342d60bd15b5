/**
 * Names each thing by the first of its choices that no other thing has, else by its last. So the order of the things
 * decides nothing, and one is renamed only when another comes to share its name, or stops sharing a better one.
 */
export function distinctNames<Thing>(things: readonly Thing[], choices: ((thing: Thing) => string)[]): string[] {
  const names = things.map(() => '');
  const taken = new Set<string>();
  let open = [...things.entries()];
  for (const choose of choices) {
    const counts = new Map<string, number>();
    for (const [index, thing] of open) {
      const name = choose(thing);
      names[index] = name;
      counts.set(name, (counts.get(name) ?? 0) + 1);
    }
    open = open.filter(([index]) => counts.get(names[index] ?? '') !== 1 || taken.has(names[index] ?? ''));
    for (const name of counts.keys()) taken.add(name);
  }
  return names;
}
