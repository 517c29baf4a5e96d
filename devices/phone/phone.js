// The page that records and screens on the phone itself.

import { loadModel } from "./model.js";
import { canRecord } from "./recorder.js";
import { byId, recordSound, show, showFault, showResult, showWaiting } from "./views.js";

const loading = loadModel();
const cannotScreen = (error) => showFault(`This browser could not run the model. Reload the page. (${error.message})`);

byId("record").onclick = async () => {
  if (!canRecord) return showFault("This browser records only on pages whose address starts with https.");
  const sound = await recordSound();
  if (!sound) return;
  showWaiting("");
  try {
    const { description, screen } = await loading;
    showResult(await screen(sound), Object.fromEntries(description.findings.map(({ name, labels }) => [name, labels])));
  } catch (error) {
    cannotScreen(error);
  }
};

show("start");
loading.then(({ description }) => (byId("credits").textContent = description.credits.join(" ")), cannotScreen);
navigator.serviceWorker?.register("offline.js");
navigator.serviceWorker?.ready.then(() => (byId("offline").hidden = false));
