const MAX_LISTED = 12;
const MAX_COMPARED_CHARACTERS = 200;

/** A sentence that leads from a misspelt name to the valid ones. */
export function suggestion(wrong: string, valid: readonly string[]): string {
  if (valid.length === 0) return "There are none to choose from.";
  const plain = (name: string): string => name.slice(0, MAX_COMPARED_CHARACTERS).toLowerCase().replace(/[-_]/g, "");
  const [best] = valid.map((name) => ({ name, distance: distance(plain(wrong), plain(name)) }))
    .sort((a, b) => a.distance - b.distance);
  const near = best.distance <= Math.max(2, wrong.length / 3);
  if (near || valid.length > MAX_LISTED) return `The nearest valid one is ${JSON.stringify(best.name)}.`;
  return `The valid ones are ${valid.join(", ")}.`;
}

/** Levenshtein's. */
function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}
