// Body of a Bokeh hover formatter: the pointer's position. It inverts the projections of charts.py.
const { abs, asin, atan2, ceil, cos, hypot, log10, max, PI, sin, sqrt } = Math;
const digits = (span) => max(0, ceil(3 - log10(span)));
if (!origin) {
  const texts = [special_vars.x, special_vars.y].map((each) => each.toFixed(digits(size)));
  return texts.join(", ").replaceAll("-", "−");
}
const [x, y] = [special_vars.x / radius, special_vars.y / radius];
let east, north;
if (world) { // Equal Earth, by Newton's method
  const [a, b, c, d] = [1.340264, -0.081106, 0.000893, 0.003796];
  const slope = (t) => a + 3 * b * t ** 2 + 7 * c * t ** 6 + 9 * d * t ** 8;
  let t = y;
  for (let n = 0; n < 8; n++) t -= (a * t + b * t ** 3 + c * t ** 7 + d * t ** 9 - y) / slope(t);
  [east, north] = [(sqrt(3) * x * slope(t)) / (2 * cos(t)), asin((2 * sin(t)) / sqrt(3))];
} else { // Lambert's azimuthal projection
  const r = hypot(x, y) || 1e-12, angle = 2 * asin(r / 2), middle = (origin[1] * PI) / 180;
  east = atan2(x * sin(angle), r * cos(middle) * cos(angle) - y * sin(middle) * sin(angle));
  north = asin(cos(angle) * sin(middle) + (y * sin(angle) * cos(middle)) / r);
}
if (!(abs(east) <= PI && abs(north) <= PI / 2)) return "off the map";
const lon = ((origin[0] + (east * 180) / PI + 900) % 360) - 180, lat = (north * 180) / PI;
const written = (value, sides) =>
  `${abs(value).toFixed(digits((size / radius) * (180 / PI)))}°${sides[+(value > 0)]}`;
return `${written(lon, "WE")}, ${written(lat, "SN")}`;
