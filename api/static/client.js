// Calls to the service from the office's pages, with every refusal put into words.

export async function call(path, method = "GET", body = undefined) {
  const json = body && !(body instanceof FormData);
  const request = { method, body: json ? JSON.stringify(body) : body, headers: json ? { "Content-Type": "application/json" } : {} };
  const response = await fetch(path, request).catch(() => {
    throw new Error("The service does not answer.");
  });
  const answer = await response.json().catch(() => null);
  if (!response.ok) throw new Error(answer?.detail ?? `The service answered ${response.status}.`);
  return answer;
}

// Runs an action for a button or a form, and shows what went wrong beside it.
export async function attempt(fault, action, button = null) {
  fault.textContent = "";
  if (button) button.disabled = true;
  try {
    await action();
  } catch (error) {
    fault.textContent = error.message;
  } finally {
    if (button) button.disabled = false;
  }
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form.querySelector(".fault"), () => action(new FormData(form)), event.submitter);
  });
}
