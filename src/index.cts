// The types of the entry for `require`.
import mirrorm = require('./index.js');

export = mirrorm;
