"""Prints openapi.json, which is made from the routes."""

import json

from gridfront_service.app import create_app
from gridfront_worker.settings import Settings

if __name__ == "__main__":
    print(json.dumps(create_app(Settings(), on_loopback=True).openapi(), indent=1, ensure_ascii=False))
