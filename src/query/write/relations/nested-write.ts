import type { Join } from '../../../entity/resolve-joins.js';
import { type Fields, valueAt } from '../../../mapping/rows/instantiate.js';
import { operand } from '../../call.js';
import { identity, keyOf } from '../../key.js';
import type { Model } from '../../model.js';
import type { Session } from '../../session.js';
import { setField } from '../field-values.js';
import { insertRows } from '../insert/insert.js';
import { checkDistinct, toInstance } from '../insert/new-row.js';
import type { SuppliedKeys } from '../insert/supplied-keys.js';
import { ANY_LIVE_ROW, rowByKey } from '../one-row.js';
import { restoreFieldsOnRollback } from '../rollback.js';
import { canonicalValues, sortedBy } from '../row-order.js';
import { updateByKey, updateInstance } from '../update/update.js';
import { insertLinks, linkRows, linksOf } from './link.js';
import { type NestedWrite, type RowData, splitNested } from './nested-data.js';
import { foreignKeyTo } from './related-row.js';

const MAX_DEPTH = 8;

/** A nested write, and the row that asks for it. */
interface OwnedWrite extends NestedWrite {
  owner: Fields;
}

/** Runs the writes of one call inside its transaction. The rows of one relation are inserted together. */
export class NestedWriter {
  constructor(
    private readonly session: Session,
    private readonly keys: SuppliedKeys,
    private readonly depth = 0,
  ) {}

  async insert(model: Model, rows: readonly RowData[]): Promise<Fields[]> {
    if (rows.length > 0 && this.depth > MAX_DEPTH) {
      throw model.error(`create nests deeper than ${MAX_DEPTH} levels, or its data is circular. Split the write`);
    }
    const parts = rows.map((row) => splitNested(model, row));
    const instances = parts.map(({ own }) => toInstance(model, own));
    checkDistinct(model, instances);
    const writes = parts.flatMap(({ nested }, position) =>
      nested.map((write) => ({ ...write, owner: instances[position]! })),
    );
    for (const [position, { foreignKey = {} }] of rows.entries()) {
      this.setForeignKey(model, instances[position]!, foreignKey);
    }
    const parentKeys = await this.writeParents(model, writes);
    for (const [{ owner }, foreignKey] of parentKeys) {
      this.setForeignKey(model, owner, foreignKey);
    }
    await insertRows(this.session, { model, instances, pathOf: (position) => rows[position]!.path }, this.keys);
    await this.writeDependents(model, writes);
    return instances;
  }

  /** `write` updates the row itself, given the patch of its own columns. */
  async update(model: Model, patch: unknown, write: (own: Fields) => Fields | Promise<Fields>): Promise<Fields> {
    const { own, nested } = splitNested(model, { data: patch, path: '' });
    const columns = own as Fields;
    const parentKeys = await this.writeParents(model, nested);
    for (const [, foreignKey] of parentKeys) {
      for (const [property, value] of Object.entries(foreignKey)) {
        checkAgrees(model, property, columns[property], value);
        columns[property] = value;
      }
    }
    const owner = await write(columns);
    await this.writeDependents(
      model,
      nested.map((each) => ({ ...each, owner })),
    );
    this.unloadRelations(owner, nested);
    return owner;
  }

  /** Inserts the rows that the owners will point at, and gives the foreign key for each write. */
  private async writeParents<Write extends NestedWrite>(model: Model, writes: Write[]): Promise<[Write, Fields][]> {
    const foreignKeys: [Write, Fields][] = [];
    for (const [join, group] of byRelation(writes.filter(holdsForeignKey))) {
      const target = model.models.of(join.target.class);
      const parents = await this.createRelated(target, group);
      for (const [write, [parent]] of parents) {
        foreignKeys.push([write, await foreignKeyTo(this.session, target, parent, join.to, join.from)]);
      }
    }
    return foreignKeys;
  }

  /** Writes the rows and the links that point at the owners, which are stored by now. */
  private async writeDependents(model: Model, writes: OwnedWrite[]): Promise<void> {
    for (const [join, group] of byRelation(writes.filter((write) => !holdsForeignKey(write)))) {
      await (join.link ? this.writeLinks(model, join, group) : this.writeChildren(model, join, group));
    }
  }

  private async writeLinks(model: Model, join: Join, writes: OwnedWrite[]): Promise<void> {
    const links = linksOf(model, join.relation.property);
    const rows: Fields[][] = [];
    const related = await this.createRelated(links.target, writes);
    for (const [{ owner }, targets] of related) {
      rows.push(await linkRows(this.session, links, owner, targets));
    }
    await insertLinks(this.session, links, rows.flat());
  }

  private async writeChildren(model: Model, join: Join, writes: OwnedWrite[]): Promise<void> {
    const target = model.models.of(join.target.class);
    const children: RowData[][] = [];
    for (const { owner, created, linked } of writes) {
      const foreignKey = await foreignKeyTo(this.session, model, owner, join.from, join.to);
      children.push(created.map((row) => ({ ...row, foreignKey })));
      await this.pointAt(target, linked, foreignKey);
    }
    await this.deeper().insert(target, children.flat());
  }

  /** Each stored row gets an update of its own, with its hooks. They go by key, so that two calls cannot deadlock. */
  private async pointAt(model: Model, rows: unknown[], foreignKey: Fields): Promise<void> {
    const { primaryKey } = model.meta;
    const keyValuesOf = (row: unknown): unknown[] => {
      const key = model.isInstance(row) ? keyOf(model, row as Fields) : row;
      return canonicalValues(model, primaryKey, rowByKey(model, key, ANY_LIVE_ROW).key);
    };
    for (const row of sortedBy(primaryKey, rows, keyValuesOf)) {
      if (model.isInstance(row)) {
        const fields = Object.keys(foreignKey).map((property) => model.field(property));
        restoreFieldsOnRollback(this.session, row as Fields, fields);
        await updateInstance(this.session, model, row as Fields, foreignKey, ANY_LIVE_ROW);
      } else {
        await updateByKey(this.session, model, row, foreignKey, ANY_LIVE_ROW);
      }
    }
  }

  /** Inserts what the writes create, and gives each write with its rows: the new instances, then those it links. */
  private async createRelated<Write extends NestedWrite>(
    target: Model,
    writes: Write[],
  ): Promise<[Write, unknown[]][]> {
    const inserted = await this.deeper().insert(
      target,
      writes.flatMap(({ created }) => created),
    );
    const related: [Write, unknown[]][] = [];
    let start = 0;
    for (const write of writes) {
      related.push([write, [...inserted.slice(start, start + write.created.length), ...write.linked]]);
      start += write.created.length;
    }
    return related;
  }

  /** What an instance had loaded of these relations is out of date. */
  private unloadRelations(owner: Fields, writes: readonly NestedWrite[]): void {
    const loaded = writes.map(({ join }) => join.relation.property).filter((name) => owner[name] !== undefined);
    this.session.restoreOnRollback(owner, loaded);
    for (const property of loaded) {
      owner[property] = undefined;
    }
  }

  private setForeignKey(model: Model, instance: Fields, foreignKey: Fields): void {
    for (const [property, value] of Object.entries(foreignKey)) {
      const field = model.field(property);
      checkAgrees(model, property, valueAt(instance, field.path), value);
      restoreFieldsOnRollback(this.session, instance, [field]);
      setField(model, instance, field, value);
    }
  }

  private deeper(): NestedWriter {
    return new NestedWriter(this.session, this.keys, this.depth + 1);
  }
}

function holdsForeignKey({ join }: NestedWrite): boolean {
  return join.relation.keys.length > 0;
}

function byRelation<Write extends NestedWrite>(writes: readonly Write[]): Map<Join, Write[]> {
  const groups = new Map<Join, Write[]>();
  for (const write of writes) {
    const group = groups.get(write.join) ?? [];
    group.push(write);
    groups.set(write.join, group);
  }
  return groups;
}

/** A key column may be given as well as its relation, since composite keys can share one. But the two must agree. */
function checkAgrees(model: Model, property: string, given: unknown, fromRelation: unknown): void {
  const accessor = model.accessor(property);
  const identify = (value: unknown): unknown => identity([accessor.column], [operand(model, accessor, value)]);
  if (given !== undefined && given !== null && identify(given) !== identify(fromRelation)) {
    throw model.error(`${property} is given, but create or linkTo sets it to another value. Leave it out`);
  }
}
