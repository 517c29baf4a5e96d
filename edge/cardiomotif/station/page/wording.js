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

/** The style, the heading and the advice. `found` names the findings that are not normal. */
export function verdict(result, found) {
  if (result.status === "inconclusive") return ["inconclusive", "No result: please try again", result.reason];
  if (result.status !== "ok") return ["error", "That did not work", result.reason];
  const isMurmur = Object.keys(result.findings).join() === "murmur";
  if (found.length) {
    const heading = isMurmur ? "Possible murmur" : "Possibly abnormal";
    return ["abnormal", heading, "Have a clinician examine the patient. If the patient is unwell, do not wait."];
  }
  const caution = "This does not rule out heart disease. A patient with symptoms still needs a clinician.";
  if (!isMurmur) return ["normal", "Nothing abnormal found", caution];
  return ["normal", "No murmur found", `Some are heard at one spot only, so try others on the chest. ${caution}`];
}
