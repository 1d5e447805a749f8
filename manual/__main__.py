"""`python -m manual` builds site/, and fails on a broken link, anchor or formula."""

from manual.building import ROOT, build_site

build_site(ROOT / "site", strict=True)
print(f"Open {ROOT / 'site' / 'index.html'}")
