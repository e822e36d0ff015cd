// The validator is a service elsewhere, which would be sent this one's address.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#docs", deepLinking: true, validatorUrl: null });
