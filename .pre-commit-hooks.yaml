- id: remez-check
  name: remez check
  description: Design each filter spec that changed, or whose gain table did, and hold it to its limits.
  entry: remez check --changed
  language: python
  files: (^|/)(specs|filters)/|(?i:\.(csv|tsv|txt|frd|cal|dat))$
  exclude: (^|/)(pyproject|Cargo)\.toml$
  require_serial: true
