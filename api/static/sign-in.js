import { byId } from "./dom.js";
import { field, form } from "./office/forms.js";
import { t } from "./office/words.js";

async function signIn(body) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch("/sign-in", request).catch(() => null);
  if (!response?.ok) throw new Error(t(response ? "That is not the service's token." : "The service does not answer."));
  location.reload();
}

byId("door").append(form([field("The service's token", "token", { type: "password", most: 1000, required: true })], "Sign in", signIn));
byId("door").querySelector("input").focus();
