import { render } from 'preact';
import { Api } from './data/api.js';
import { Link } from './data/link.js';
import { App } from './views/app.js';

// Relative to the page, so that it also works under a proxy's prefix.
const link = new Link(new Api(new URL('.', location.href)));
link.connect();
render(<App link={link} />, document.getElementById('app') ?? document.body);
