# Copy to .github/workflows/filters.yml, and set REMEZ_SOURCE below to a pip requirement for remezcli:
# the path of a wheel or a checkout in your repository, or git+URL@COMMIT.
name: filters
on: [push, pull_request]

permissions:
  contents: read

env:
  # Written here, since a pull request from a fork is given no repository variables or secrets.
  REMEZ_SOURCE: ./third_party/remezcli

jobs:
  filters:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "$REMEZ_SOURCE"
      # A miss shows in the pull request, on its band's own line.
      - run: remez check specs --strict --junit filters.xml
      - run: make -j run
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: filter-report
          path: filters.xml
