import type { DiffContext } from './table-pair.js';

interface Named {
  name: string;
}

interface Renamable extends Named {
  renamedFrom: readonly string[];
}

/** The live tables, or the live columns of one table. */
export interface Candidates<Live> {
  /** Such as `table ` or `column user.`, to put before a name. */
  label: string;
  live: readonly Live[];
  /** The names that the bookkeeping knows an object by from before. */
  formerly(live: Live): readonly string[];
  isDropped(live: Live): boolean;
}

/** Finds the live table or column for each wanted one, by its name or by `renamedFrom`. It never guesses. */
export function matchNames<Wanted extends Renamable, Live extends Named>(
  wanted: readonly Wanted[],
  candidates: Candidates<Live>,
  context: Pick<DiffContext, 'catalog' | 'wording' | 'blockers'>,
): Map<Wanted, Live> {
  const matcher = new NameMatcher<Wanted, Live>(candidates, context);
  // Renames come first, since a new object may take over the name that one of them frees.
  for (const each of wanted) {
    matcher.matchRenamed(each);
  }
  for (const each of wanted) {
    matcher.matchSameName(each);
  }
  for (const each of wanted) {
    matcher.refuseFormerName(each);
  }
  return matcher.matches;
}

class NameMatcher<Wanted extends Renamable, Live extends Named> {
  readonly matches = new Map<Wanted, Live>();
  readonly #taken = new Set<Live>();
  readonly #byName: Map<string, Live>;

  constructor(
    private readonly candidates: Candidates<Live>,
    private readonly context: Pick<DiffContext, 'catalog' | 'wording' | 'blockers'>,
  ) {
    this.#byName = new Map(candidates.live.map((each) => [context.catalog.foldName(each.name), each]));
  }

  matchRenamed(wanted: Wanted): void {
    const current = this.#named(wanted.name);
    const isDone = (old: Live): boolean => current !== undefined && this.#wasCalled(current, old.name);
    const [old, another] = [...new Set(wanted.renamedFrom.flatMap((name) => this.#named(name) ?? []))].filter(
      (each) => each !== current && !this.candidates.isDropped(each) && !isDone(each),
    );
    if (!old) {
      return;
    }
    const rival = current ?? another;
    if (!rival && !this.#taken.has(old)) {
      this.#match(wanted, old);
      return;
    }
    const obstacle = this.#taken.has(old) ? 'something else is renamed from it too' : `${rival!.name} exists as well`;
    this.context.blockers.push(
      `cannot rename ${this.candidates.label}${old.name} to ${wanted.name}: ${obstacle}. ` +
        `Move the values yourself and drop ${old.name}, or remove renamedFrom.`,
    );
  }

  matchSameName(wanted: Wanted): void {
    const current = this.#named(wanted.name);
    if (current && !this.matches.has(wanted) && !this.#taken.has(current)) {
      this.#match(wanted, current);
    }
  }

  /** Otherwise a release from before a rename would make a second, empty object under the old name. */
  refuseFormerName(wanted: Wanted): void {
    const { label, live, isDropped } = this.candidates;
    const successor = live.find(
      (each) => !this.#taken.has(each) && !isDropped(each) && this.#wasCalled(each, wanted.name),
    );
    if (successor) {
      const renameBack = this.matches.has(wanted) ? '' : ` To rename it back, ${this.context.wording.revert}.`;
      this.context.blockers.push(
        `${label}${wanted.name} was renamed to ${successor.name} by a newer release. ` +
          `Run that release, or drop ${successor.name} to free the name.${renameBack}`,
      );
    }
  }

  #match(wanted: Wanted, live: Live): void {
    this.matches.set(wanted, live);
    this.#taken.add(live);
  }

  #named(name: string): Live | undefined {
    return this.#byName.get(this.context.catalog.foldName(name));
  }

  #wasCalled(live: Live, name: string): boolean {
    const { foldName } = this.context.catalog;
    return this.candidates.formerly(live).some((former) => foldName(former) === foldName(name));
  }
}

/** All the former names of an object, for the bookkeeping. */
export function formerNames(wanted: Renamable, known: readonly string[] = []): { formerly?: string[] } {
  const formerly = [...new Set([...known, ...wanted.renamedFrom])].filter((name) => name !== wanted.name);
  return formerly.length > 0 ? { formerly } : {};
}
