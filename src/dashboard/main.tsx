import { render } from 'preact';
import { followAcknowledgements } from './data/acknowledged.js';
import { Api } from './data/api.js';
import { Link } from './data/link.js';
import { App } from './views/app.js';
import { LinkContext } from './views/hooks.js';
import { followInTab } from './views/tab.js';

// Relative to the page, so that it also works under a proxy's prefix.
const link = new Link(new Api(new URL('.', location.href)));
followAcknowledgements();
followInTab(link);
link.connect();
render(
  <LinkContext.Provider value={link}>
    <App link={link} />
  </LinkContext.Provider>,
  document.getElementById('app') ?? document.body,
);
