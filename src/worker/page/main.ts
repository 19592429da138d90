import { ask, showSignedIn } from "./api.js";
import { find } from "./dom.js";
import { showFiles } from "./files.js";
import { acceptUploads, resumeRefused } from "./uploads.js";

async function enter(token?: string): Promise<void> {
  const signIn = { method: "POST", headers: { Authorization: `Bearer ${token}` } };
  if (token && !(await ask("/session", signIn))) return;
  if (!(await showFiles())) return;
  showSignedIn(true);
  resumeRefused();
}

/** A fragment reaches no server and no log. It is also taken out of the address bar. */
function enterByLink(): Promise<void> {
  const token = /^#token=(.+)/.exec(location.hash)?.[1];
  if (token) history.replaceState(null, "", "/");
  return enter(token);
}

const tokenField = find<HTMLInputElement>("#token");
find("#sign-in").onsubmit = async (event) => {
  event.preventDefault();
  await enter(tokenField.value.trim());
  tokenField.value = "";
  find("s3-upload").focus();
};
find("#sign-out").onclick = async () => {
  if (await ask("/session", { method: "DELETE" })) location.reload();
};
window.onhashchange = enterByLink;
acceptUploads();
enterByLink();
