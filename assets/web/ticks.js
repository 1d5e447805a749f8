// Body of a Bokeh tick formatter. Labels stay short, so they never push a frame about.
const minus = (text) => text.replaceAll("-", "−");
if (tick === 0) return "0";
const power = Math.log10(Math.abs(tick));
if (log && Math.abs(power - Math.round(power)) < 1e-9) {
  const raised = [...String(Math.round(power))].map((c) => (c === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[c]));
  return "10" + raised.join("");
}
if (power >= 5 || power < -3) {
  return minus(Number(tick.toPrecision(5)).toExponential().replace("e+", "e"));
}
return minus(String(Number(tick.toPrecision(6))));
