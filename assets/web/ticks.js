// Body of a Bokeh tick formatter. Labels stay short, so they never push a frame about.
const minus = (text) => text.replaceAll("-", "−");
if (tick === 0) return "0";
const power = Math.log10(Math.abs(tick));
const decades = Math.log10(ticks.at(-1) / ticks[0]) >= ticks.length - 1.01;
if (log && decades && Math.abs(power - Math.round(power)) < 1e-9) {
  const raised = [...String(Math.round(power))].map((c) => (c === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[c]));
  return "10" + raised.join("");
}
const plain = (value) => String(Number(value.toPrecision(9)));
const fits = (value) => plain(Math.abs(value)).length <= 6;
const largest = Math.max(...ticks.map(Math.abs));
// In thousands, as for projected coordinates: 20k, 5734.5k. But 10020 is plainer than 10.02k.
const least = ticks.every((each) => plain(each) % 100 === 0) ? 1e4 : 1e5;
if (!log && largest >= least && largest < 1e7) return minus(`${plain(tick / 1000)}k`);
// Axes that stand side by side are told whether to use `powers` of ten, so that they agree.
const short = (largest >= 1 && largest < 1e5) || ticks.every(fits);
if (log || (powers === null ? short : !powers && largest < 1e5)) return minus(plain(tick));
// Whole numbers of the step's power of ten: 5e−5, 10e−5, 15e−5.
const step = ticks.length > 1 ? Math.abs(ticks[1] - ticks[0]) : Math.abs(tick);
const exponent = Math.floor(Math.log10(step) + 1e-6);
return minus(`${Math.round(tick / 10 ** exponent)}e${exponent}`);
