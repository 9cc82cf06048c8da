// Times as the clocks at an airport show them.

const format = (options) => (moment, zone) => {
  const spell = (timeZone) => new Date(moment).toLocaleString("en-GB", { ...options, timeZone });
  try {
    if (zone) return { text: spell(zone), local: true };
  } catch {
    // A browser may be older than the zone's name.
  }
  return { text: spell("UTC"), local: false };
};

const time = format({ hour: "2-digit", minute: "2-digit" });
const day = format({ weekday: "short", day: "numeric", month: "short" });

/**
 * Return the time in an airport's zone followed by `label`, or as "14:05 UTC" if the zone is
 * unknown.
 */
export function airportTime(moment, zone, label = "") {
  const { text, local } = time(moment, zone);
  return local ? text + label : `${text} UTC`;
}

export const airportDay = (moment, zone) => day(moment, zone).text;
