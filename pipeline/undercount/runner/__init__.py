"""The stage runner: fetch, clean, fit and report, each skipping work whose inputs did not change."""
