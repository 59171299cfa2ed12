import { inspect } from 'node:util';
import { connect, defineEntity } from 'mirrorm';

class Place {}
class Shop {}
defineEntity(Place, { table: false, columns: { city: 'text' } });
defineEntity(Shop, {
  columns: {
    id: { type: 'integer', primary: true },
    opened: 'datetime',
    place: { embedded: () => Place, nullable: true },
  },
});

const db = await connect(process.argv[2], { entities: [Shop] });
await db.insertMany(Shop, [{ opened: new Date(1), place: { city: 'Oslo' } }, { opened: new Date(2) }]);
await db.update(Shop, 1, { 'place.city': 'Bergen' });
await db.update(Shop, 2, { opened: new Date(3) });
const orderBy = { id: 'desc' };
console.log(
  inspect([await db.findAll(Shop, { orderBy }), await db.findAll(Shop, { orderBy, select: ['place.city'] })], {
    depth: 5,
  }),
);
await db.close();
