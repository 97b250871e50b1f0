import { call, onSubmit } from "./client.js";
import { byId } from "./dom.js";

onSubmit(byId("sign-in"), async (fields) => {
  await call("/sign-in", "POST", { token: fields.get("token") });
  location.reload();
});
