// Asks for an API key, and keeps it for as long as the tab is open. It never goes into an address.
import { h } from "../base/dom.js";
import { field, muted, problem } from "../base/widgets.js";

const ITEM = "gridfront.key";
const forget = document.getElementById("forget-key");
let asking;

export const storedKey = () => sessionStorage.getItem(ITEM);

// Resolves to whether one was given. Calls that are refused together share one question.
export function askForKey(refusal) {
  asking ??= new Promise((resolve) => {
    const input = h("input", {
      type: "password",
      required: true,
      pattern: "\\s*[!-~]+\\s*",
      autocomplete: "off",
    });
    const dialog = h(
      "dialog",
      { "aria-label": "API key", onclose: finish },
      h(
        "form",
        { class: "stack", onsubmit: accept },
        h("h2", null, "This service needs a key"),
        muted("Its operator makes one with ", h("code", null, "gridfront keys create"), "."),
        refusal ? problem({ message: refusal }) : null,
        field("Key", input),
        h("button", { class: "primary" }, "Continue"),
      ),
    );
    function accept(event) {
      event.preventDefault();
      sessionStorage.setItem(ITEM, input.value.trim());
      forget.hidden = false;
      dialog.close("given");
    }
    function finish() {
      dialog.remove();
      asking = undefined;
      resolve(dialog.returnValue === "given");
    }
    document.body.append(dialog);
    dialog.showModal();
  });
  return asking;
}

forget.hidden = !storedKey();
forget.addEventListener("click", () => {
  sessionStorage.clear();
  location.reload();
});
