// The API's models, from its OpenAPI document.

let loading;

export function schemas() {
  loading ??= fetch("openapi.json")
    .then(async (answer) => (await answer.json()).components.schemas)
    .catch(() => {
      loading = undefined;
      throw new Error("The service cannot be reached.");
    });
  return loading;
}
