import type { ColumnType } from '../../entity/options.js';
import { bigint } from './bigint.js';
import { blob } from './blob.js';
import { boolean } from './boolean.js';
import { date } from './date.js';
import { datetime } from './datetime.js';
import { decimal } from './decimal.js';
import { integer } from './integer.js';
import { json } from './json.js';
import { real } from './real.js';
import { text } from './text.js';
import type { TypeHandler } from './type-handler.js';
import { uuid } from './uuid.js';

/** The handler of each type that `entity/column-types.ts` names. */
export const HANDLERS: Readonly<Record<ColumnType, TypeHandler>> = {
  text,
  integer,
  real,
  bigint,
  decimal,
  boolean,
  datetime,
  date,
  uuid,
  json,
  blob,
};
