// The script of the playground's page.
import { STYLE } from '../../report/html/style.js';
import { cargo, shippedFiles, unpacked } from './cargo.js';
import { element } from './dom.js';
import { Playground } from './playground.js';

// The report's tables and charts keep their looks, and as a layer they yield to the page's own style.
document.head.append(element('style', {}, `@layer report { ${STYLE} }`));

Promise.all([unpacked(cargo.worker), shippedFiles()]).then(([worker, files]) =>
  new Playground(URL.createObjectURL(new Blob([worker], { type: 'text/javascript' })), files).start(),
);
