# Copy to .github/workflows/filters.yml, and set the repository variable REMEZ_SOURCE to a pip
# requirement for remezcli: a wheel's path, or git+URL@COMMIT.
name: filters
on: [push, pull_request]

jobs:
  filters:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install "$REMEZ_SOURCE"
        env:
          REMEZ_SOURCE: ${{ vars.REMEZ_SOURCE }}
      # A miss shows in the pull request, on its band's own line.
      - run: remez check specs --strict --junit filters.xml
      - run: make -j run
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: filter-report
          path: filters.xml
