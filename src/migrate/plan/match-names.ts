interface Named {
  name: string;
}

export interface Matching<Live> {
  /** Such as `table ` or `column user.`, to put before a name. */
  label: string;
  live: readonly Live[];
  fold(name: string): string;
  /** The names that the bookkeeping knows an object by from before. */
  formerly(live: Live): readonly string[];
  isDropped(live: Live): boolean;
  blockers: string[];
}

/** Finds the live table or column for each wanted one, by its name or by `renamedFrom`. It never guesses. */
export function matchNames<Wanted extends Named & { renamedFrom: readonly string[] }, Live extends Named>(
  wanted: readonly Wanted[],
  { label, live, fold, formerly, isDropped, blockers }: Matching<Live>,
): Map<Wanted, Live> {
  const byName = new Map(live.map((each) => [fold(each.name), each]));
  const wasCalled = (each: Live, name: string): boolean => formerly(each).some((former) => fold(former) === fold(name));
  const matches = new Map<Wanted, Live>();
  const taken = new Set<Live>();
  // Renames come first, since a new object may take over the name that one of them frees.
  for (const each of wanted) {
    const current = byName.get(fold(each.name));
    const olds = [...new Set(each.renamedFrom.flatMap((name) => byName.get(fold(name)) ?? []))].filter(
      (old) => old !== current && !isDropped(old) && !(current && wasCalled(current, old.name)),
    );
    const [old] = olds;
    if (!old) {
      continue;
    }
    if (current || olds.length > 1 || taken.has(old)) {
      blockers.push(
        `cannot rename ${label}${old.name} to ${each.name}: ${taken.has(old) ? 'something else is renamed from it too' : `${(current ?? olds[1]!).name} exists as well`}. ` +
          `Move the values yourself and drop ${old.name}, or remove renamedFrom.`,
      );
    } else {
      matches.set(each, old);
      taken.add(old);
    }
  }
  for (const each of wanted) {
    const current = byName.get(fold(each.name));
    if (current && !matches.has(each) && !taken.has(current)) {
      matches.set(each, current);
    }
  }
  const matched = new Set(matches.values());
  for (const each of wanted) {
    const successor = live.find((other) => !matched.has(other) && !isDropped(other) && wasCalled(other, each.name));
    if (!successor) {
      continue;
    }
    blockers.push(
      `${label}${each.name} was renamed to ${successor.name} by a newer release. Run that release, rename it back with ` +
        `{ renamedFrom: '${successor.name}' }, or drop ${successor.name} to free the name.`,
    );
  }
  return matches;
}

/** All the former names of an object, for the bookkeeping. */
export function formerNames(
  wanted: Named & { renamedFrom: readonly string[] },
  known: readonly string[] = [],
): { formerly?: string[] } {
  const formerly = [...new Set([...known, ...wanted.renamedFrom])].filter((name) => name !== wanted.name);
  return formerly.length > 0 ? { formerly } : {};
}
