import { wrongType } from '../bad-value.js';
import { scalarText, type TypeHandler, unreadable } from './type-handler.js';

const SPELLINGS = new Map([
  ['1', true],
  ['t', true],
  ['true', true],
  ['0', false],
  ['f', false],
  ['false', false],
]);

export const boolean: TypeHandler = {
  checker: () => (value) => (typeof value === 'boolean' ? value : wrongType('a boolean', value)),
  read: (stored) => SPELLINGS.get(scalarText(stored).toLowerCase()) ?? unreadable(stored, 'a boolean'),
  shortcut: (read) => (stored) => {
    if (stored === 1 || stored === true) {
      return true;
    }
    return stored === 0 || stored === false ? false : read(stored);
  },
};
