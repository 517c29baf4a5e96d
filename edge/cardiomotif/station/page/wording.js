// Results in a health worker's words. A model's own names stand in where these have none.

const FINDINGS = {
  murmur: "Murmur",
  abnormal: "Any abnormality",
  af: "Atrial fibrillation",
  mi: "Signs of a heart attack, old or new",
  sttc: "ST or T-wave change",
  cd: "Conduction disturbance",
  hyp: "Enlarged or thickened heart",
};
const LABELS = { present: "Found", yes: "Found", absent: "Not found", no: "Not found" };

export const findingName = (name) => (Object.hasOwn(FINDINGS, name) ? FINDINGS[name] : name);
export const labelName = (label) => (Object.hasOwn(LABELS, label) ? LABELS[label] : label);

/** "Motif 7, for af: no." becomes "Motif 7. Against: Atrial fibrillation." */
export const motifCaption = (caption) => caption.replace(/, for (\w+): (yes|no|present|absent)\./, (_, name, label) =>
  `. ${LABELS[label] === "Found" ? "For" : "Against"}: ${findingName(name)}.`);

export function percent(probability) {
  if (probability < 0.005) return "under 1 %";
  return probability >= 0.995 ? "over 99 %" : `${Math.round(100 * probability)} %`;
}

/** The notes, after one on the leads that could not be read. */
export function notesOf({ measurements, notes = [] }) {
  const leads = measurements.leads_left_out;
  return leads ? [`Leads that were left out, as unreadable: ${leads}.`, ...notes] : notes;
}

/** The style, the heading and the advice. `found` names the findings that are not normal. */
export function verdict(result, found) {
  if (result.status === "inconclusive") return ["inconclusive", "No result", result.reason];
  if (result.status !== "ok") return ["error", "That did not work", result.reason];
  const names = Object.keys(result.findings);
  if (found.length) {
    const heading = names.join() === "murmur" ? "Possible murmur" : "Possibly abnormal";
    return ["abnormal", heading, "Have a clinician examine the patient. If the patient is unwell, do not wait."];
  }
  const [heading, scope] = nothingFound(names), gaps = notesOf(result).filter(isGap);
  const caution = "This does not rule out heart disease. A patient with symptoms still needs a clinician.";
  const advice = [...gaps, scope, caution].filter(Boolean).join(" ");
  return gaps.length ? ["inconclusive", `${heading} in the part that could be read`, advice] : ["normal", heading, advice];
}

const isGap = (note) => note.includes("were left out");

// The heading claims no more than the model looked for.
function nothingFound(names) {
  if (names.includes("abnormal")) return ["Nothing abnormal found"];
  if (names.join() === "murmur") return ["No murmur found", "Some are heard at one spot only, so try others on the chest."];
  const heading = names.join() === "af" ? "No atrial fibrillation found" : `Not found: ${names.map(findingName).join(", ")}`;
  return [heading, "Nothing else was checked."];
}
