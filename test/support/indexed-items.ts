import { entity } from './entity.js';

/** The entity of the worker `migrate`, whose one indexed column has this type. */
export const release = (type: string) => entity('item', { value: { type: type as never, index: true } });

/** SQL that inserts rows whose value is three times their key, as text. */
export const fill = (count: number) =>
  `insert into item (value) with recursive n(i) as (select 1 union all select i + 1 from n where i < ${count}) select cast(i * 3 as text) from n`;
