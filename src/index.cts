// The entry for `require`. It loads the one ES module, so that both ways in share classes and state.
import mirrorm = require('./index.js');

export = mirrorm;
