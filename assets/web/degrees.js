// Starts the bodies of a Bokeh ticker and its formatter. It finds where meridians or parallels
// (`lines`) cross the frame's side, which is at the start of the `other` axis's range.
const crossings = lines.flatMap(([label, along, across]) =>
  across.slice(1).flatMap((next, n) => {
    if (across[n] < other.start === next < other.start) return [];
    const share = (other.start - across[n]) / (next - across[n]);
    return [{ label, at: along[n] + share * (along[n + 1] - along[n]) }];
  }),
);
const within = ({ start, end }) =>
  crossings.map(({ at }) => at).filter((at) => start <= at && at <= end).sort((a, b) => a - b);
const nearest = (tick) =>
  crossings.sort((a, b) => Math.abs(a.at - tick) - Math.abs(b.at - tick))[0]?.label ?? "";
