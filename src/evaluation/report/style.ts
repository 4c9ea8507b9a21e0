import { Markup } from './markup.js';

/** The runs' colours are Okabe and Ito's, which colour-blind readers tell apart. */
export const STYLE = new Markup(`
:root{color-scheme:light dark;--paper:#fff;--ink:#1b1f24;--soft:#57606a;--rule:#e4e7eb;
--c0:#0072b2;--c1:#d55e00;--c2:#009e73;--c3:#cc79a7;--c4:#e69f00;--c5:#56b4e9;--bad:#c1121f}
@media screen and (prefers-color-scheme:dark){:root{--paper:#14171c;--ink:#e6e9ee;--soft:#a0a9b5;--rule:#2b313a;
--c0:#56b4e9;--c1:#ff8a47;--c2:#2fc79b;--c3:#e59cc5;--c4:#f0e442;--c5:#9d9bff;--bad:#ff6b6b}}
body{max-width:1140px;margin:0 auto;padding:8px 14px 48px;background:var(--paper);color:var(--ink);
font:15px/1.45 system-ui,"Helvetica Neue",Arial,sans-serif}
h1{font-size:1.5em}h2{font-size:1.15em;margin:1.8em 0 .3em}h3{font-size:.95em;margin:1.2em 0 .3em}
h1,p,li{overflow-wrap:anywhere}p,ul{margin:.4em 0;color:var(--soft);font-size:.92em}.problem{color:var(--bad)}
.scroll{overflow-x:auto}
table{border-collapse:collapse;border-block:1.5px solid var(--ink);font-size:.9em;font-variant-numeric:tabular-nums}
th,td{padding:.2em .7em;text-align:right;white-space:nowrap;font-weight:400}
thead{border-bottom:1px solid var(--ink)}th[colspan]{text-align:center}
.group{background:linear-gradient(var(--soft),var(--soft)) bottom/calc(100% - 1.4em) 1px no-repeat}
tr>:first-child{text-align:left}.totals tbody tr:nth-last-child(2){border-top:1px solid var(--soft);font-weight:600}
.plots{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(310px,100%),1fr));gap:6px 14px;margin-top:.6em}
.wide{grid-area:span 2/span 2}.narrow{display:none}
@media(max-width:679px){.wide{display:none}.narrow{display:block}}
.legend{display:flex;flex-wrap:wrap;gap:0 1.3em}.legend svg{display:inline;width:24px;height:10px;margin-right:.4em}
svg{display:block;width:100%;overflow:visible;break-inside:avoid}text{font-size:11px;fill:var(--ink)}
.title{font-size:12px;font-weight:600}path{fill:none;stroke-linejoin:round}
.c0{color:var(--c0)}.c1{color:var(--c1)}.c2{color:var(--c2)}.c3{color:var(--c3)}.c4{color:var(--c4)}.c5{color:var(--c5)}
.grid{stroke:var(--rule);stroke-width:.7}.frame{fill:none;stroke:var(--soft);stroke-width:.8}
.line{stroke:currentColor;stroke-width:1;stroke-linecap:round}.path{stroke-width:1.7}
.line.crowd{stroke-opacity:.45;stroke-width:.8}
.band{fill:currentColor;stroke:currentColor;stroke-width:.6;stroke-opacity:.5}.band.crowd{color:var(--soft);stroke-opacity:.25}
.box{fill:currentColor;fill-opacity:.18;stroke:currentColor;stroke-width:.8}
.dot{fill:currentColor;r:2.4px}.ring{fill:var(--paper);stroke:currentColor}.start{fill:var(--paper);stroke:var(--ink);stroke-width:1.6;r:4px}
.truth{stroke:var(--ink);stroke-width:1;stroke-dasharray:5 4}.zero{stroke:var(--soft);stroke-width:.5}
.average{stroke:var(--c1);stroke-width:1.8}.ideal{stroke:var(--ink);stroke-width:.9}.limit{stroke:var(--ink);stroke-width:.7;stroke-dasharray:4 3}
.e0{color:var(--soft)}.e1{color:var(--c2)}.e2{color:var(--c4)}.e3{color:var(--bad)}
.flag{fill:currentColor}.stem{stroke:currentColor;stroke-width:.8;stroke-dasharray:2 2}
`);
