"""The build hook that gives every installed copy its manual, for the page's Help link."""

import runpy
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ManualHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return self.metadata.config["project"]["optional-dependencies"]["docs"]

    def initialize(self, version: str, build_data: dict) -> None:
        root = Path(self.root)
        build_site = runpy.run_path(str(root / "manual" / "building.py"))["build_site"]
        self._folder = tempfile.TemporaryDirectory()
        if version == "editable":  # the page then finds all its files in the checkout
            site = root / "site"
        else:
            site = Path(self._folder.name, "site")
            build_data["force_include"][str(site)] = "cofield_explorer/site"
        build_site(site, strict=False)  # a broken link should not stop an installation

    def finalize(self, version: str, build_data: dict, artifact_path: str) -> None:
        self._folder.cleanup()
