const MAX_LISTED = 40;
const MAX_COMPARED_CHARACTERS = 200;
const SHORTEST_PART = 3;

/** A sentence that leads from a misspelt name to the valid ones. */
export function suggestion(wrong: string, valid: readonly string[]): string {
  if (valid.length === 0) return "There are none to choose from.";
  const given = plain(wrong);
  const ranked = valid.map((name) => ({ name, distance: distance(given, plain(name)) }))
    .sort((a, b) => a.distance - b.distance);
  const slips = Math.min(Math.max(2, wrong.length / 3), Math.max(1, wrong.length / 2));
  const near = ranked[0].distance <= slips
    ? ranked[0]
    : ranked.find(({ name }) => given.length >= SHORTEST_PART && plain(name).includes(given));
  if (!near && valid.length <= MAX_LISTED) return `The valid ones are ${valid.join(", ")}.`;
  return `The nearest valid one is ${JSON.stringify((near ?? ranked[0]).name)}.`;
}

function plain(name: string): string {
  return name.slice(0, MAX_COMPARED_CHARACTERS).toLowerCase().replace(/[-_]/g, "");
}

/** Levenshtein's, with two swapped neighbours as one slip. */
function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  let before = row;
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swapped = a[i] === b[j - 1] && a[i - 1] === b[j] ? before[j - 1] + 1 : Infinity;
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j]), swapped));
    }
    [before, row] = [row, next];
  }
  return row[b.length];
}
